"""The size at which an exemplar's shapes are learned, and its lattice there."""

import math
from typing import NamedTuple

import numpy as np

from fastgen.errors import SettingsError
from fastgen.learn.exemplar.exemplar import MIN_SIDE, Exemplar
from fastgen.learn.lattice.search import find_lattice
from fastgen.model.lattice import Lattice, LatticeMode

# In working pixels. A shorter period may be a multiple of one that is too fine to see.
SHORTEST_PERIOD = 6
# In working pixels: the least side, and the least period, that can be halved once more.
HALVED_SIDE, HALVED_PERIOD = 128, 24


class WorkingSize(NamedTuple):
    """The exemplar is halved `level` times. `lattice` is in the pixels of that size."""

    level: int
    lattice: Lattice | None


def nearest_level(exemplar: Exemplar, size: int) -> int:
    """The halvings that bring the shorter side nearest to `size`."""
    side = min(exemplar.pixels.shape[1:])
    return max(min(round(math.log2(side / size)), int(math.log2(side / MIN_SIDE))), 0)


def find_working_size(exemplar: Exemplar, size: int, mode: LatticeMode) -> WorkingSize:
    """Nearest to `size`; or twice that, if only there a lattice is wide enough to be found."""

    def search(halvings: int, force: bool = False) -> WorkingSize:
        pixels = exemplar.halved(halvings).blanked().double().numpy()
        lattice = find_lattice(pixels, force)
        # A repeated picture has its own sides as a lattice, which would allow only repeating it.
        if lattice and exemplar.period and len(lattice.steps) == 2 and not force:
            own = abs(np.linalg.det(lattice.vectors)) > 0.9 * math.prod(exemplar.period)
            lattice = None if own else lattice
        return WorkingSize(halvings, lattice)

    level = nearest_level(exemplar, size)
    if mode == "off":
        return WorkingSize(level, None)
    found = search(level)
    unsure = not found.lattice or np.hypot(*found.lattice.vectors.T).min() < SHORTEST_PERIOD
    if level and unsure and (finer := search(level - 1)).lattice:
        return finer
    if mode == "on" and not found.lattice and not (found := search(level, force=True)).lattice:
        raise SettingsError("generator.lattice is on, but nothing in this picture repeats")
    return found


def coarser(working: WorkingSize, exemplar: Exemplar) -> WorkingSize:
    """Half that size, unless the picture or its lattice would be too small there."""
    level, lattice = working
    fine = lattice and np.hypot(*lattice.vectors.T).min() < HALVED_PERIOD
    if fine or min(exemplar.pixels.shape[1:]) >> level < HALVED_SIDE:
        return working
    return WorkingSize(level + 1, lattice and lattice.doubled(-1))
