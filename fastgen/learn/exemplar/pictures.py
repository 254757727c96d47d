"""Pictures as tensors (C, H, W) in [0, 1]."""

import torch
from torch import Tensor

from fastgen.images.read import ImageSource, read_pixels


def read_picture(
    source: ImageSource, *, colour: bool = True, shorter_side: int | None = None
) -> Tensor:
    return torch.from_numpy(read_pixels(source, colour=colour, shorter_side=shorter_side))


def as_rgb(pixels: Tensor) -> Tensor:
    """One map (..., C, H, W) as three channels: grey is repeated, alpha is left out."""
    return pixels[..., [0, 0, 0], :, :] if pixels.shape[-3] < 3 else pixels[..., :3, :, :]
