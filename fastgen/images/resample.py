"""Changing a picture's size, channel by channel, without showing what transparency hides."""

from collections.abc import Callable

import numpy as np
from PIL import Image

from fastgen.images.decoders.decoded import Array

# Lanczos filters reach this many pixels of the result.
REACH = 3
# Beside far more opaque pixels, the filter's ringing would outweigh a fainter one's own colour.
FAINT = 0.1

Resample = Callable[[Array], Array]


def resized_channel(
    channel: Array, size: tuple[int, int], box: tuple[int, int, int, int] | None = None
) -> Array:
    """(H, W) of any type, or a `box` of it, as float32 of `size`, which is (width, height)."""
    floats = channel.astype(np.float32, copy=False)
    if floats.shape[::-1] == size and not box:
        return floats
    image = Image.fromarray(floats)
    return np.asarray(image.resize(size, Image.Resampling.LANCZOS, box, reducing_gap=3.0))


def reduced_size(width: int, height: int, shorter_side: int | None) -> tuple[int, int]:
    scale = min(1.0, (shorter_side or height) / min(width, height))
    return round(width * scale), round(height * scale)


def by_opacity(resample: Resample, opacity: Array) -> Resample:
    """`resample`, with each pixel counted by its `opacity` (H, W), of any scale and size.

    Visible colours also spread a little way under the transparent parts.
    """
    from scipy import ndimage

    opacity = opacity.astype(np.float32).clip(0)
    weights = resample(opacity)
    floor = FAINT * ndimage.maximum_filter(weights, 2 * REACH + 1)
    visible = weights > np.maximum(floor, 1e-4 * opacity.max())
    if not visible.any():
        return resample
    distances, nearest = ndimage.distance_transform_edt(~visible, return_indices=True)
    near = distances <= REACH * 2**0.5

    def weighted(channel: Array) -> Array:
        own = resized_channel(opacity, channel.shape[::-1])
        total = weights if channel.shape == opacity.shape else resample(own)
        means = resample(channel * own) / total.clip(1e-12)
        spread: Array = means[*nearest]
        return spread if near.all() else np.where(near, spread, resample(channel))

    return weighted
