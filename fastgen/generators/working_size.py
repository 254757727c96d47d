"""The size at which an exemplar's shapes are learned, and its lattice there."""

import math
from typing import NamedTuple

from fastgen.errors import SettingsError
from fastgen.generators.lattice import Lattice
from fastgen.generators.lattice_search import find_lattice
from fastgen.generators.settings import LatticeMode
from fastgen.images.exemplar import MIN_SIDE, Exemplar


class WorkingSize(NamedTuple):
    """The exemplar is halved `level` times. `lattice` is in the pixels of that size."""

    level: int
    lattice: Lattice | None


def nearest_level(exemplar: Exemplar, size: int) -> int:
    """The halvings that bring the shorter side nearest to `size`."""
    side = min(exemplar.pixels.shape[1:])
    return max(min(round(math.log2(side / size)), int(math.log2(side / MIN_SIDE))), 0)


def find_working_size(exemplar: Exemplar, size: int, mode: LatticeMode) -> WorkingSize:
    """Nearest to `size`; or twice that, if only there the joints are wide enough to be found."""
    level = nearest_level(exemplar, size)
    if mode == "off":
        return WorkingSize(level, None)
    tries = [(level, False)]
    tries += [(level - 1, False)] if level else []
    tries += [(level, True)] if mode == "on" else []
    for halvings, force in tries:
        if lattice := find_lattice(exemplar.halved(halvings).blanked().double().numpy(), force):
            return WorkingSize(halvings, lattice)
    if mode == "on":
        raise SettingsError("generator.lattice is on, but nothing in this picture repeats")
    return WorkingSize(level, None)
