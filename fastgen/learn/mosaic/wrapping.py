"""How a position that leaves the exemplar comes back into it."""

from typing import NamedTuple

import numpy as np
from torch import Tensor

from fastgen.learn.exemplar.tiling import edges_meet
from fastgen.model.lattice import Lattice, Phases

# A lattice fits a picture that tiles if it misses whole cells by less than this share of one.
WHOLE_CELLS = 0.1

Pair = tuple[int, int]


class Wrapping(NamedTuple):
    tiles: bool
    wraps: tuple[Pair, Pair]
    lattice: Lattice | None


def find_wrapping(pixels: Tensor, working: Tensor, lattice: Lattice | None) -> Wrapping:
    """For a picture (C, H, W) and its reduction. If it tiles, its lattice is made exact."""
    _, height, width = pixels.shape
    tiles = edges_meet(pixels) and edges_meet(working)
    if lattice and tiles:
        cells = lattice.whole_cells(width, height)
        tiles = bool(abs(lattice.frequencies * (width, height) - cells).max() < WHOLE_CELLS)
        lattice = Lattice.from_frequencies(cells / (width, height)) if tiles else lattice
    sides = np.diag([width, height])
    if lattice and not tiles:
        cell = abs(lattice.vectors).sum(0)
        sides = Phases(lattice).snap(sides - np.diag(np.ceil(cell / 2).astype(int)))
    (a, b), (c, d) = sides.tolist()
    return Wrapping(tiles, ((a, b), (c, d)), lattice)
