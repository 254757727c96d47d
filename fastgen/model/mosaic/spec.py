"""A mosaic as plain data, beside the tables that it is stored with."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, Field, model_validator

from fastgen.core.settings import Settings
from fastgen.images.sizes import MAX_SIDE
from fastgen.model.windows import MAX_LEVEL

DESCRIPTOR_CHANNELS, COMPONENTS = 16, 32
STARTS = 4096
REACH = 2  # of a neighbourhood, in cells each way
SIDE = 2 * REACH + 1

Codes = NDArray[np.int8]
Tiles = tuple[bool, bool]  # whether a picture repeats along x, and along y
Trim = Literal["x", "y"]
STORED = "toll_cost"  # the name of `penalty_cost` in files

Level = Annotated[int, Field(ge=0, le=MAX_LEVEL)]
Side = Annotated[int, Field(ge=1, le=MAX_SIDE)]
Shift = Annotated[int, Field(ge=-2 * MAX_SIDE, le=2 * MAX_SIDE)]
Cost = Annotated[int, Field(ge=0, le=2**22)]


def periodic(tiles: bool, trim: Trim | None) -> Tiles:
    """Trims are stacked, one beside the other."""
    return tiles or trim == "y", tiles or trim == "x"


class CorrectionSpec(Settings):
    """`passes` over the cells of one level. Costs are squared distances between neighbourhoods.

    A cell pays `seam_cost` for each neighbour with another offset, and the penalty of its texel
    times `penalty_cost`. Jumps to similar texels are stored for squares of `jump_level`.
    """

    model_config = ConfigDict(populate_by_name=True)

    level: Level
    passes: int = Field(ge=1, le=8)
    gain: int = Field(ge=1, le=2**12)
    shift: int = Field(ge=0, le=24)
    seam_cost: Cost
    penalty_cost: int = Field(ge=0, le=2**15, validation_alias=STORED, serialization_alias=STORED)
    jumps: int = Field(ge=0, le=16)
    jump_level: Level


class MosaicSpec(Settings):
    """`size` is the exemplar's (width, height). A pixel of its working size is a cell of
    `working_level`. A position that leaves it is brought back by one of the two `wraps`; if it
    `tiles` they are its sides, and otherwise texels near its edge are barred.

    Two start cells side by side pay `overlap_cost` for showing the same square, and `merging` in
    256 continue a neighbour. The cells of `unit_level` inherit from the middle of their lattice
    unit, so coarser ones keep `unit_reach` working pixels further from what is barred. Unless it
    `blends`, a pixel is read at one position only.

    A `trim` goes on along that axis alone. Across it, its offsets are whole sides of the exemplar.
    """

    size: tuple[Side, Side]
    working_level: Level
    start_level: Level
    tiles: bool
    wraps: tuple[tuple[Shift, Shift], tuple[Shift, Shift]]
    corrections: tuple[CorrectionSpec, ...] = Field(min_length=1)
    overlap_cost: int = Field(ge=0, le=2**28)
    merging: int = Field(ge=0, le=256)
    unit_level: Level | None = None
    unit_reach: int = Field(default=0, ge=0, le=256)
    blends: bool
    feather: int = Field(ge=0, le=16)
    trim: Trim | None = None

    @property
    def periodic(self) -> Tiles:
        return periodic(self.tiles, self.trim)

    @property
    def fixed_axis(self) -> int | None:
        """The one across a trim: 0 for x and 1 for y."""
        return None if self.trim is None else int(self.trim == "x")

    @property
    def working_size(self) -> tuple[int, int]:
        """A last row or column that the exemplar fills only in part counts."""
        return -(-self.size[0] >> self.working_level), -(-self.size[1] >> self.working_level)

    @model_validator(mode="after")
    def _goes_from_coarse_to_fine(self) -> Self:
        levels = [self.start_level + 1, *(one.level for one in self.corrections)]
        if any(a <= b for a, b in pairwise(levels)) or levels[-1] != self.working_level:
            raise ValueError("a mosaic's levels must fall from its start to its working size")
        if min(self.size) >> self.start_level < 1 or min(self.working_size) < 8:
            raise ValueError("a mosaic's cells must fit into its exemplar")
        if any(one.jump_level < self.working_level for one in self.corrections):
            raise ValueError("a mosaic's jumps cannot be finer than its working size")
        return self
