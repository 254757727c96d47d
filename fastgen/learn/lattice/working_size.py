"""The size at which an exemplar's shapes are learned, and its lattice there."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from fastgen.errors import SettingsError
from fastgen.learn.exemplar.exemplar import MIN_SIDE, Exemplar
from fastgen.learn.exemplar.tiling import JPEG_BLOCK, meeting_edges
from fastgen.learn.lattice.edges import edge_strengths
from fastgen.learn.lattice.joints import keeping_joints
from fastgen.learn.lattice.search import MIN_PERIOD, find_lattice
from fastgen.model.lattice import Floats, Lattice, LatticeMode, stated_repeats

# In working pixels. A shorter period may be a multiple of one that is too fine to see.
SHORTEST_PERIOD = 6
# In working pixels: the least side, and the least period, that can be halved once more.
HALVED_SIDE, HALVED_PERIOD = 128, 24
FAR_SIDE, CLOSING_REPEATS = 64, 3.5
# Each further search is a further chance of a false lattice, and so must find a stronger one.
MIN_EDGE_STRENGTH, MIN_FAR_STRENGTH = 0.2, 0.35


class WorkingSize(NamedTuple):
    """The exemplar is halved `level` times. `lattice` is in the pixels of that size."""

    level: int
    lattice: Lattice | None


def nearest_level(exemplar: Exemplar, size: int) -> int:
    """The halvings that bring the shorter side nearest to `size`."""
    side = min(exemplar.pixels.shape[1:])
    return max(min(round(math.log2(side / size)), int(math.log2(side / MIN_SIDE))), 0)


def find_working_size(
    exemplar: Exemplar, size: int, mode: LatticeMode, closing: bool = False
) -> WorkingSize:
    """Nearest to `size`; or twice that, if only there a lattice is wide enough to be found. For
    `closing` a picture's own edges, a period of much of its side would stretch it too far."""
    level = nearest_level(exemplar, size)
    if mode == "off":
        return WorkingSize(level, None)
    if repeats := stated_repeats(mode):
        return _stated(exemplar, level, repeats)
    lattice = _search(exemplar, level)
    unsure = not lattice or lattice.shortest < SHORTEST_PERIOD
    if level and unsure and (finer := _search(exemplar, level - 1)):
        level, lattice = level - 1, finer
    if not exemplar.period and min(exemplar.pixels.shape[1:]) >= MIN_SIDE:
        pixels, tiles = _pixels(exemplar, level), all(meeting_edges(exemplar, level))
        by_joints = partial(keeping_joints, pixels, tiles=tiles)
        for search in (by_joints, partial(_by_edges, pixels), by_joints):
            found = search(lattice)
            if not found or found.shortest * 2**level < JPEG_BLOCK + 0.5:  # blocks have edges too
                continue
            repeats = (abs(found.frequencies) @ pixels.shape[:0:-1]).min()
            lattice = lattice if closing and not tiles and repeats < CLOSING_REPEATS else found
        lattice = lattice or _from_afar(exemplar, level)
    if mode == "on" and not (lattice := lattice or find_lattice(_pixels(exemplar, level), True)):
        raise SettingsError("generator.lattice is on, but nothing in this picture repeats")
    return WorkingSize(level, lattice)


def _pixels(exemplar: Exemplar, level: int) -> Floats:
    return exemplar.halved(level).blanked().double().numpy()


def _search(exemplar: Exemplar, level: int) -> Lattice | None:
    lattice = find_lattice(_pixels(exemplar, level))
    # A repeated picture has its own sides as a lattice, which would allow only repeating it.
    if lattice and exemplar.period and len(lattice.steps) == 2:
        own = abs(np.linalg.det(lattice.vectors)) > 0.9 * math.prod(exemplar.period)
        return None if own else lattice
    return lattice


def _by_edges(pixels: Floats, known: Lattice | None) -> Lattice | None:
    """A `known` grid stands, since edges cannot tell a chessboard's two squares apart."""
    if known and len(known.steps) == 2:
        return known
    found = find_lattice(edge_strengths(pixels), least=MIN_EDGE_STRENGTH)
    if not (found and known):
        return found or known
    stripes = found.vectors @ known.frequencies[0]
    return found if len(stripes) == 2 and abs(stripes - stripes.round()).max() < 0.05 else known


def _from_afar(exemplar: Exemplar, level: int) -> Lattice | None:
    """A grid of things that differ, and stand only roughly in their places, as plants in a bed."""
    if (far := nearest_level(exemplar, FAR_SIDE)) <= level:
        return None
    found = find_lattice(_pixels(exemplar.halved(level), far - level), least=MIN_FAR_STRENGTH)
    return found.doubled(far - level) if found and len(found.steps) == 2 else None


def _stated(exemplar: Exemplar, level: int, repeats: tuple[float, float]) -> WorkingSize:
    """One repeat is no constraint: the picture is then free along that axis."""
    width, height = exemplar.period or exemplar.pixels.shape[:0:-1]
    frequencies = np.diag(np.divide(repeats, (width, height)))[np.array(repeats) > 1]
    level -= bool(level and frequencies.max() * 2**level > 1 / SHORTEST_PERIOD)
    if (finest := frequencies.max() * 2**level) > 1 / MIN_PERIOD:
        raise SettingsError(
            f"that grid repeats every {1 / finest:.1f} px at the working size, which is too fine; "
            "state a whole fraction of the repeats, or raise --exemplar.size"
        )
    return WorkingSize(level, Lattice.from_frequencies(frequencies * 2**level))


def coarser(working: WorkingSize, exemplar: Exemplar) -> WorkingSize:
    """Half that size, unless the picture or its lattice would be too small there."""
    level, lattice = working
    fine = lattice and lattice.shortest < HALVED_PERIOD
    if fine or min(exemplar.pixels.shape[1:]) >> level < HALVED_SIDE:
        return working
    return WorkingSize(level + 1, lattice and lattice.doubled(-1))
