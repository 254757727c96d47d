"""The maps of a material, stacked along the channels of one array. The first is the colour."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pydantic import Field, model_validator

from fastgen.core.settings import Settings
from fastgen.images.highlights import Highlights

COLOUR = "colour"
MAX_MAPS = 16
# A map's name becomes part of a file name.
MAP_NAME = r"^[A-Za-z0-9][A-Za-z0-9_-]{0,39}$"

Convention = Literal["gl", "dx"]
Pixels = NDArray[np.float32]  # (C, H, W) in [0, 1]


class Map(Settings):
    """1 to 4 channels are grey, grey and alpha, RGB, and RGBA.

    `normals` says where green points: up for `gl`, down for `dx`. Older models leave it out.
    `value_range` holds the values that pixels 0 and 1 stand for, if they are not 0 and 1.
    `highlights` says how colours brighter than white are folded into the pixels.
    """

    name: str = Field(pattern=MAP_NAME)
    channels: int = Field(ge=1, le=4)
    depth: Literal[8, 16]
    unit_vectors: bool = False
    normals: Convention | None = None
    value_range: tuple[float, float] | None = None
    highlights: Highlights | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.highlights and not 1 <= self.highlights.white <= self.highlights.peak < np.inf:
            raise ValueError("a map's highlights must be brighter than white")
        if self.unit_vectors and self.channels < 3:
            raise ValueError("a normal map needs three channels")
        return self

    @property
    def has_alpha(self) -> bool:
        return self.channels in (2, 4)


class Tags(NamedTuple):
    """How to show and print a picture: its colours' ICC `profile`, or None for sRGB, and its
    `dpi` along x and y."""

    profile: bytes | None = None
    dpi: tuple[float, float] | None = None


UNTAGGED = Tags()


def channel_slices(maps: Sequence[Map]) -> Iterator[tuple[Map, slice]]:
    start = 0
    for one in maps:
        yield one, slice(start, start + one.channels)
        start += one.channels


def pixel_type(maps: Sequence[Map]) -> DTypeLike:
    """Beside deeper maps, a level n of 8 bits is 257 n."""
    return np.uint8 if all(one.depth == 8 for one in maps) else np.uint16
