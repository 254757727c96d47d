"""What every decoder returns, and the limit that it checks before it takes memory."""

from collections.abc import Sequence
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


def from_bit_fields(
    content: bytes, width: int, height: int, row_bytes: int, bits: int, masks: Sequence[int]
) -> Array:
    """(H, W, C) from little-endian pixels of up to 32 bits, with a mask for each channel."""
    if len(content) < height * row_bytes:
        raise ValueError("the file is truncated")
    rows = np.frombuffer(content, np.uint8, height * row_bytes).reshape(height, row_bytes)
    padded = np.zeros((height, width, 4), np.uint8)
    padded[..., : bits // 8] = rows[:, : width * bits // 8].reshape(height, width, -1)
    words, channels = padded.view("<u4")[..., 0], []
    deep = any(mask.bit_count() > 8 for mask in masks)
    for mask in masks:
        lowest = mask & -mask or 1
        channels.append(stretched((words & mask) // lowest, mask // lowest or 1, deep))
    return np.stack(channels, axis=2)
