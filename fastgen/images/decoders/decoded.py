"""What every decoder returns, and the limit that it checks before it takes memory."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

MAX_PIXELS = 128_000_000

Array = NDArray[Any]


class Decoded(NamedTuple):
    """`pixels` (H, W[, C]) are uint8, uint16 or floats, with straight alpha.

    `profile` is ICC, `orientation` is as in EXIF, and `linear` colours are proportional to light.
    `dpi` is the print resolution along x and y, before the picture is turned upright.
    """

    pixels: Array
    profile: bytes | None = None
    orientation: int = 1
    linear: bool = False
    dpi: tuple[float, float] | None = None


def check_pixels(width: int, height: int) -> None:
    if not width * height:
        raise ValueError("it has no pixels")
    if width * height > MAX_PIXELS:
        raise ValueError(f"{width}x{height} is over the limit of {MAX_PIXELS:,} pixels")


def stretched(levels: Array, white: int, deep: bool = True) -> Array:
    """Whole numbers up to `white`, over the range of uint16, or of uint8 unless `deep`."""
    kind = np.uint16 if deep else np.uint8
    scaled: Array = levels.clip(0, white) * np.float32(np.iinfo(kind).max / white)
    return scaled.round().astype(kind)


def unpremultiplied(pixels: Array) -> Array:
    """Floats (H, W, C) whose colours were multiplied by the last channel."""
    colours, alpha = pixels[..., :-1], pixels[..., -1:]
    return np.concatenate([colours / np.where(alpha > 0, alpha, 1), alpha], axis=2)
