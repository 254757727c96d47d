"""Pictures that a canvas copies from, one below the other in one array."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.box_sums import box_sums
from fastgen.draw.mosaic.neighbourhoods import padded
from fastgen.images.maps import Map
from fastgen.model.lattice import Lattice
from fastgen.model.mosaic.mosaic import Mosaic
from fastgen.model.mosaic.spec import Tiles
from fastgen.model.windows import Indices, Plane, Points, Window

# In cells: the margin round each picture, in which any window about one of its texels ends.
MARGIN = 60
# A cell is blended into its neighbours, so it keeps this far from what must not be shown.
CLEARANCE = 1

Flags = NDArray[np.bool_]
Floats = NDArray[np.float32]


class Picture(NamedTuple):
    """`pixels` (H, W, C) are whole numbers. A texel, and so a cell, is 2**`level` of them wide.
    `ignored` (H, W) must not be shown, and `avoided` only in place. With `levelled`, shades may
    change to hide a seam. Nothing moves along the `fixed_axis`. Normals are drawn as they are
    stored, unless they are `unit_normals`. The rest is as in a `MosaicSpec`."""

    pixels: NDArray[Any]
    maps: tuple[Map, ...]
    level: int
    tiles: Tiles = (False, False)
    lattice: Lattice | None = None
    ignored: Flags | None = None
    blends: bool = True
    levelled: bool = True
    fixed_axis: int | None = None
    unit_normals: bool = False
    avoided: Flags | None = None

    @classmethod
    def of(cls, mosaic: Mosaic, maps: tuple[Map, ...]) -> "Picture":
        spec, ignored = mosaic.tables.spec, mosaic.tables.ignored
        level, (width, height) = spec.working_level, spec.size
        ignored = ignored.repeat(2**level, 0).repeat(2**level, 1)[:height, :width]
        edges = spec.blends, spec.feather > 0, spec.fixed_axis, True
        return cls(mosaic.pixels, maps, level, spec.periodic, mosaic.lattice, ignored, *edges)

    @property
    def size(self) -> Indices:
        """Width and height."""
        return np.array(self.pixels.shape[1::-1])

    @property
    def is_ruled(self) -> bool:
        """Whether its pieces are tied to a lattice or to a trim's bands."""
        return bool(self.lattice) or self.fixed_axis is not None

    @property
    def mask(self) -> Flags:
        """What is `ignored`, if only nothing."""
        return np.zeros(self.pixels.shape[:2], bool) if self.ignored is None else self.ignored

    @property
    def barred(self) -> Flags:
        """What must not be copied."""
        return self.mask if self.avoided is None else self.mask | self.avoided

    def floats(self, *part: slice) -> Floats:
        """(C, H, W) on [0, 1]."""
        white = np.float32(np.iinfo(self.pixels.dtype).max)
        return np.asarray(self.pixels[part].transpose(2, 0, 1) / white)

    def draw(self, window: Window, plane: Plane) -> Floats:
        """A part of it, as a renderer would give it."""
        return self.floats(*(slice(span.start, span.stop) for span in window))

    def grey(self, values: Floats) -> Floats:
        """The mean of the colour's channels, from values (..., C)."""
        return np.asarray(values[..., : self.maps[0].channels - self.maps[0].has_alpha].mean(-1))

    def reduced(self, level: int) -> Floats:
        """Means (h, w, C) on [0, 1] over squares of 2**`level` pixels."""
        side, (width, height) = 2**level, -(-self.size >> level)
        spare = [(0, -length % side) for length in self.pixels.shape[:2]]
        rows = np.pad(self.pixels, [*spare, (0, 0)], "edge").reshape(height, side, -1)
        sums = sum(rows.sum(1, np.float32).reshape(height, width, side, -1).transpose(2, 0, 1, 3))
        return np.asarray(sums / np.float32(np.iinfo(self.pixels.dtype).max * side**2))


class Atlas:
    """Patches are taken from the first of its `pictures`. A position is a pair (x, y) of pixels,
    and each picture begins at its own of the `origins`. Position (0, 0) stands for nothing."""

    def __init__(self, pictures: Sequence[Picture], margin: int = MARGIN) -> None:
        self.pictures, self.level = pictures, min(one.level for one in pictures)
        self.margin = margin << self.level
        sides = [-(-one.size >> self.level) + 2 * margin for one in pictures]
        self.tops = np.cumsum([0, *(height for _, height in sides)])
        self.shape = int(self.tops[-1]), int(max(width for width, _ in sides))
        corners = [(0, top << self.level) for top in self.tops[:-1]]
        self.origins = np.array(corners, np.int32) + np.int32(self.margin)

    def laid_out(self, parts: Sequence[NDArray[Any]], level: int) -> NDArray[Any]:
        """A map (h, w, ...) of each picture, in cells of `level`, as one array with margins."""
        finer = self.level - level
        shape = (*(side << finer for side in self.shape), *parts[0].shape[2:])
        whole = np.zeros(shape, parts[0].dtype)
        for top, part, picture in zip(self.tops << finer, parts, self.pictures, strict=False):
            wide = padded(part, self.margin >> level, picture.tiles)
            whole[top : top + len(wide), : wide.shape[1]] = wide
        return whole

    def barred(self) -> Flags:
        """The texels that no patch may show."""
        picture, whole = self.pictures[0], np.ones(self.shape, bool)
        beyond = padded(picture.barred, self.margin, picture.tiles, fill=True)
        wide = any_in_squares(beyond, self.level)
        whole[1 : len(wide) - 1, 1 : wide.shape[1] - 1] = grown(wide, CLEARANCE)[1:-1, 1:-1]
        return whole

    def index(self, positions: Points, level: int) -> Points:
        """Into a flattened map that is `laid_out` at `level`."""
        width = self.shape[1] << self.level - level
        return np.asarray((positions[..., 1] >> level) * width + (positions[..., 0] >> level))

    def shade(self, positions: Points) -> Floats:
        """The mean (..., C) of about a texel round each."""
        index = self.index(positions, max(self.level - 1, 0))
        return np.asarray(self._means.take(index, 0, mode="clip"))

    @cached_property
    def _means(self) -> Floats:
        level = max(self.level - 1, 0)
        sums = [box_sums(padded(one.reduced(level), 1, one.tiles), 1) for one in self.pictures]
        return self.laid_out([one / 9 for one in sums], level).reshape(-1, sums[0].shape[2])

    def owners(self, positions: Points) -> Indices:
        """The number of the picture that each position lies in."""
        return np.searchsorted(self.tops[1:-1] << self.level, positions[..., 1], "right")

    def wrapped(self, positions: Points) -> Points:
        """Positions in the first picture's margin, moved inside it where it tiles."""
        first, inside = self.pictures[0], positions.copy()
        for axis, side in enumerate(first.size.tolist()):
            if first.tiles[axis]:
                inside[..., axis] -= (positions[..., axis] - self.origins[0, axis]) // side * side
        return inside


def any_in_squares(flags: Flags, level: int) -> Flags:
    """(H, W) to the cells of `level`."""
    side = 2**level
    whole = np.pad(flags, [(0, -length % side) for length in flags.shape])
    rows = np.asarray(whole.reshape(-1, side, whole.shape[1]).any(1))
    return np.asarray(rows.reshape(len(rows), -1, side).any(2))


def grown(flags: Flags, radius: int) -> Flags:
    wide: Flags = box_sums(np.pad(flags, radius), radius)  # booleans add as `or`
    return wide
