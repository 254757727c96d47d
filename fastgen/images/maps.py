"""The maps of a material, stacked along the channels of one tensor. The first is the colour."""

from collections.abc import Iterator, Sequence
from typing import Literal

import torch
from pydantic import Field
from torch import Tensor

from fastgen.settings import Settings

COLOUR = "colour"
MAX_MAPS = 8
# A map's name becomes part of a file name.
MAP_NAME = r"^[A-Za-z0-9][A-Za-z0-9_-]{0,39}$"


class Map(Settings):
    """1 to 4 channels are grey, grey and alpha, RGB, and RGBA."""

    name: str = Field(pattern=MAP_NAME)
    channels: int = Field(ge=1, le=4)
    depth: Literal[8, 16]
    unit_vectors: bool = False


def channel_slices(maps: Sequence[Map]) -> Iterator[tuple[Map, slice]]:
    start = 0
    for one in maps:
        yield one, slice(start, start + one.channels)
        start += one.channels


def with_unit_normals(pixels: Tensor, maps: Sequence[Map]) -> Tensor:
    """Pixels (..., C, H, W) with each normal map's vectors, 2 * RGB - 1, scaled to length 1."""
    for one, channels in channel_slices(maps):
        if one.unit_vectors:
            before, rgb, after = pixels.tensor_split([channels.start, channels.start + 3], -3)
            vectors = rgb - 0.5
            length = vectors.square().sum(-3, keepdim=True).clamp_min(1e-12).sqrt()
            pixels = torch.cat([before, 0.5 + 0.5 * vectors / length, after], -3)
    return pixels


def as_rgb(pixels: Tensor) -> Tensor:
    """One map (..., C, H, W) as three channels: grey is repeated, alpha is left out."""
    return pixels[..., [0, 0, 0], :, :] if pixels.shape[-3] < 3 else pixels[..., :3, :, :]
