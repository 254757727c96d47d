"""The sRGB curve, between pixel values and light. White is 1 in both."""

import numpy as np

from fastgen.images.decoders.decoded import Array


def to_light(values: Array) -> Array:
    curved = ((values.clip(0) + 0.055) / 1.055) ** 2.4
    return np.asarray(np.where(values <= 0.04045, values / 12.92, curved))


def from_light(light: Array, brightest: float | None = 1) -> Array:
    light = light.clip(0, brightest)
    curved = 1.055 * light ** (1 / 2.4) - 0.055
    return np.asarray(np.where(light <= 0.0031308, light * 12.92, curved))
