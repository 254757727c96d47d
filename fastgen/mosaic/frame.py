"""Where the plane's cells lie, as seen by a mosaic, and how a lattice ties positions to them."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgen.generators.lattice import CYCLE, Lattice
from fastgen.generators.plane import Axis, Indices, Plane, Window, indices

# (..., 2) pairs (x, y). Sums wrap, so a far origin cancels exactly.
Points = NDArray[np.int32]
VECTOR_BITS = 12


def as_one_number(points: Points) -> Indices:
    """Pairs as single words, to be compared and gathered at once."""
    return np.ascontiguousarray(points).view(np.int64)[..., 0]


def as_points(words: Indices) -> Points:
    return np.ascontiguousarray(words)[..., None].view(np.int32)


class Phases:
    """A lattice in integers: `vectors` are its shifts, in units of 2**-VECTOR_BITS pixels."""

    def __init__(self, lattice: Lattice) -> None:
        (a, b), *second = lattice.steps
        c, d = second[0] if second else (-b, a)  # stripes are free along their length
        unit = Fraction(CYCLE << VECTOR_BITS, a * d - b * c)
        vectors = [[round(unit * n) for n in row] for row in ((d, -c), (-b, a))]
        if max(abs(n) for row in vectors for n in row) >= 2**30:
            raise ValueError("its lattice is far larger than any picture")
        self.steps, self.vectors = np.array(lattice.steps), np.array(vectors[: len(lattice.steps)])

    def snap(self, shifts: Indices | Points) -> Indices:
        """The lattice vectors nearest to `shifts` (..., 2), in whole pixels."""
        phases = (shifts.astype(np.int64) @ self.steps.T).astype(np.int32).astype(np.int64)
        misses: Indices = ((phases >> 8) @ self.vectors >> 23 + VECTOR_BITS) + 1 >> 1
        return shifts - misses


class Frame(NamedTuple):
    """The plane of one seed. A pixel (x, y) has the place `column(x) + row(y)`, and shows the
    exemplar at its place plus its offset.

    Places are the pixels' own coordinates, except on a tile with a lattice: there they are
    stretched and sheared, so that each side of the tile is a lattice vector.
    """

    plane: Plane
    sides: Indices

    @classmethod
    def of(cls, plane: Plane, phases: Phases | None) -> "Frame":
        periods = np.array([plane.x.period or 1, plane.y.period or 1])
        sides = np.diag(periods)
        for number, axis in enumerate((plane.x, plane.y)):
            if phases and axis.period:
                bent = phases.snap(sides[number])
                if 2 * abs(bent - sides[number]).max() < axis.period:  # else it holds no cell
                    sides[number] = bent
        return cls(plane, sides)

    def places(self, rows: Indices, columns: Indices) -> tuple[Indices, Indices]:
        """The parts (H, 1, 2) and (W, 2) of these pixels' places."""
        across, down = (
            pixels[:, None] * side // (axis.period or 1)
            for pixels, side, axis in zip(
                (columns, rows), self.sides, (self.plane.x, self.plane.y), strict=True
            )
        )
        return down[:, None], across

    def middles(self, window: Window, level: int) -> Points:
        """The places (H, W, 2) of cells' middles."""
        down, across = self.middles_of(*map(indices, window), level)
        return down.astype(np.int32) + across.astype(np.int32)

    def middles_of(self, rows: Indices, columns: Indices, level: int) -> tuple[Indices, Indices]:
        """The same, in parts as from `places`."""
        return self.places(middle(self.plane.y, rows, level), middle(self.plane.x, columns, level))


def middle(axis: Axis, index: Indices, level: int) -> Indices:
    """The pixel in the middle of each cell, counting on beyond a tile's edge."""
    pixels, cells = axis.ratio(level)
    return (2 * index + 1) * pixels // (2 * cells)


def holder(axis: Axis, index: Indices, level: int, coarser: int) -> Indices:
    """The cell of `coarser` that holds each cell's middle."""
    pixels, cells = axis.ratio(coarser)
    return (2 * middle(axis, index, level) + 1) * cells // (2 * pixels)
