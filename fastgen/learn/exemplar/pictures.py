"""Pictures as tensors (C, H, W) in [0, 1]."""

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.images.read import ImageSource, read_pixels


def read_picture(
    source: ImageSource, *, colour: bool = True, shorter_side: int | None = None
) -> Tensor:
    return torch.from_numpy(read_pixels(source, colour=colour, shorter_side=shorter_side))


def as_rgb(pixels: Tensor) -> Tensor:
    """One map (..., C, H, W) as three channels: grey is repeated, alpha is left out."""
    return pixels[..., [0, 0, 0], :, :] if pixels.shape[-3] < 3 else pixels[..., :3, :, :]


def fineness(pixels: Tensor) -> float:
    """Of the colour's variance within squares of 16 px, the share that lies within those of 2 px.
    It is 3/4 for white noise, and about 1/4 for stones that are many pixels wide."""
    colour = pixels[None, :3, : pixels.shape[1] // 16 * 16, : pixels.shape[2] // 16 * 16].double()
    whole, fine, coarse = (F.avg_pool2d(colour, side).square().mean().item() for side in (1, 2, 16))
    return (whole - fine) / (whole - coarse + 1e-9)
