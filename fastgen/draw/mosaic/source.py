"""Reading the exemplar at the offsets of the four cells nearest to each pixel."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgen.images.maps import Pixels
from fastgen.model.mosaic.spec import Tiles
from fastgen.model.windows import Axis, Indices, Points, indices

SHARES = 16
LANES = 4  # a pixel is padded to whole vectors of this many channels


class Between(NamedTuple):
    """Pixels lie `share` / SHARES of the way from the middle of a cell to that of the next."""

    cell: Indices
    share: Indices

    @classmethod
    def of(cls, axis: Axis, span: range, level: int, first_cell: int = 0) -> "Between":
        pixels, cells = axis.ratio(level)
        cell, part = np.divmod((2 * indices(span) + 1) * cells - pixels, 2 * pixels)
        return cls(cell - first_cell, (part * SHARES + pixels) // (2 * pixels))

    @property
    def nearest(self) -> Indices:
        return self.cell + (2 * self.share > SHARES)

    @property
    def cells(self) -> range:
        """All that are read."""
        return range(self.cell[0], self.cell[-1] + 2)

    def cut(self) -> tuple[slice, "Between"]:
        """The cells that are read, and the same pixels counted from the first of them."""
        first, stop = self.cells.start, self.cells.stop
        return slice(first, stop), Between(self.cell - first, self.share)


class Source:
    """The exemplar's pixels (H, W, C) in one row, with a margin for the cells at its edge. Those
    are of that `level`, and it repeats along the axes that it `tiles`."""

    def __init__(self, pixels: NDArray[Any], level: int, tiles: Tiles, blends: bool) -> None:
        self.channels, self.white = pixels.shape[2], np.iinfo(pixels.dtype).max
        self.size, self.tiles = np.array(pixels.shape[1::-1], np.int32), tiles
        self.level, self.margin, self.blends = level, 3 << level, blends
        wide = _with_margins(pixels, self.margin, tiles)
        self.strides = np.array([1, wide.shape[1]], np.int32)
        self.pixels = wide.reshape(-1, wide.shape[2])

    def shares(self, between: Between) -> Indices:
        return between.share if self.blends else SHARES * (between.nearest - between.cell)

    def starts(self, offsets: Points) -> Points:
        """Offsets (h, w, 2) as steps (h, w) along `pixels`."""
        steps: Points = (offsets[..., 1] + self.margin) * self.strides[1]
        return steps + (offsets[..., 0] + self.margin)

    def read(
        self, offsets: Points, y: Between, x: Between, coordinates: tuple[Indices, Indices]
    ) -> Pixels:
        """Floats (C, H, W), for cells' `offsets` (h, w, 2) and pixels' `Frame.coordinates`."""
        starts, own = self.starts(offsets), np.add(*(part @ self.strides for part in coordinates))
        v, u = (self.shares(one).astype(np.float32) / SHARES for one in (y, x))
        drawn = np.zeros((*own.shape, self.pixels.shape[1]), np.float32)
        for below, right in np.ndindex(2, 2):
            steps = starts.take(x.cell + right, 1).take(y.cell + below, 0) + own.astype(np.int32)
            weights = np.outer(v if below else 1 - v, u if right else 1 - u)
            drawn += self.pixels.take(steps, 0, mode="clip") * weights[..., None]
        drawn /= np.float32(self.white)
        return drawn.transpose(2, 0, 1)[: self.channels]


def _with_margins(pixels: NDArray[Any], margin: int, tiles: Tiles) -> NDArray[Any]:
    """And with whole vectors of channels, in one copy, since it may have gigabytes."""
    (height, width, channels), inner = pixels.shape, slice(margin, -margin)
    rows, columns = (
        np.pad(np.arange(side), margin, "wrap" if wraps else "symmetric") + margin
        for side, wraps in zip((height, width), tiles[::-1], strict=True)
    )
    wide = np.zeros((len(rows), len(columns), channels + -channels % LANES), pixels.dtype)
    wide[inner, inner, :channels] = pixels
    outer = np.r_[:margin, -margin:0]
    wide[inner, outer] = wide[inner, columns[outer]]
    wide[outer] = wide[rows[outer]]
    return wide
