"""Pixels held as whole numbers. As floats, a large material takes up to four times the room."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from fastgen.errors import SettingsError
from fastgen.images.maps import Map, channel_slices, pixel_type
from fastgen.images.write import in_strips, whole_numbers
from fastgen.model.mosaic.mosaic import MAX_BYTES

# Up to this many pixels, floats cost little beside the rest of a fitting.
SMALL_AREA = 2**22


def as_floats(pixels: Tensor) -> Tensor:
    """In [0, 1]."""
    return (
        pixels if pixels.is_floating_point() else pixels.float().div_(torch.iinfo(pixels.dtype).max)
    )


def compacted(pixels: Tensor, one: Map) -> Tensor:
    """One map's floats (C, H, W), at its own depth."""
    levels = np.empty(pixels.shape, pixel_type([one]))
    for target, strip in zip(in_strips(levels), in_strips(pixels.numpy()), strict=True):
        target[:] = whole_numbers(strip, [one]).transpose(2, 0, 1)
    return torch.from_numpy(levels)


def joined(pictures: Sequence[Tensor], maps: Sequence[Map]) -> Tensor:
    """A view (C, H, W) of the array (H, W, C) that a mosaic keeps."""
    levels = np.empty((*pictures[0].shape[1:], sum(map(len, pictures))), pixel_type(maps))
    for picture, (one, channels) in zip(pictures, channel_slices(maps), strict=True):
        levels[..., channels] = picture.numpy().transpose(1, 2, 0)
        levels[..., channels] *= np.iinfo(levels.dtype).max // (2**one.depth - 1)
    return torch.from_numpy(levels).permute(2, 0, 1)


def check_fits_a_mosaic(size: tuple[int, int], maps: Sequence[Map], unread: int) -> None:
    """Each map that is still `unread` has at least one channel."""
    channels = sum(one.channels for one in maps) + unread
    needed = size[0] * size[1] * channels * np.dtype(pixel_type(maps)).itemsize
    if needed > MAX_BYTES:
        raise SettingsError(
            f"a mosaic holds up to {MAX_BYTES >> 20} MB of pixels, and these maps of "
            f"{size[0]}x{size[1]} have at least {needed >> 20} MB; choose a lower --resolution"
        )
