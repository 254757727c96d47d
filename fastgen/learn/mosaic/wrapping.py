"""How a position that leaves the exemplar comes back into it."""

from itertools import product
from typing import NamedTuple

import numpy as np

from fastgen.model.lattice import Lattice, Phases
from fastgen.model.mosaic.spec import Tiles, Trim, periodic

# A lattice fits a picture that tiles if it misses whole cells by less than this share of one.
WHOLE_CELLS = 0.1
# A lattice vector runs along a trim if it strays across it by less than this share of its length.
STRAYING = 0.02

Pair = tuple[int, int]


class Wrapping(NamedTuple):
    """As in a `MosaicSpec`."""

    tiles: bool
    wraps: tuple[Pair, Pair]
    lattice: Lattice | None
    trim: Trim | None

    @property
    def periodic(self) -> Tiles:
        return periodic(self.tiles, self.trim)


def find_wrapping(
    size: Pair, meeting: Tiles, lattice: Lattice | None, trim: Trim | None
) -> Wrapping:
    """For a picture whose edges are `meeting` or not. If it tiles, its lattice is made exact."""
    tiles = meeting["xy".index(trim)] if trim else all(meeting)
    lattice = _along(lattice, trim, size) if lattice and trim else lattice
    if lattice and tiles:
        cells = lattice.whole_cells(*size)
        tiles = bool(abs(lattice.frequencies * size - cells).max() < WHOLE_CELLS)
        lattice = Lattice.from_frequencies(cells / size) if tiles else lattice
    sides = np.diag(size)
    if lattice and not tiles:
        cell = abs(lattice.vectors).sum(0)
        sides = Phases(lattice).snap(sides - np.diag(np.ceil(cell / 2).astype(int)))
    (a, b), (c, d) = sides.tolist()
    return Wrapping(tiles, ((a, b), (c, d)), lattice, trim)


def _along(lattice: Lattice, trim: Trim, size: Pair) -> Lattice | None:
    """Stripes with the shortest period that the lattice has along the trim."""
    axis = "xy".index(trim)
    if len(lattice.steps) == 1:
        periods = [1 / max(abs(lattice.frequencies[0, axis]), 1e-9)]
    else:
        vectors = abs(np.array(list(product(range(-4, 5), repeat=2))) @ lattice.vectors)
        periods = list(vectors[vectors[:, 1 - axis] < STRAYING * vectors[:, axis], axis])
    if (period := min(periods, default=np.inf)) > size[axis] / 2:
        return None
    return Lattice.from_frequencies(np.eye(2)[axis, None] / period)
