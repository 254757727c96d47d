"""Where a canvas changes its offset, and the cut that decides how much of a patch it takes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastgen.draw.canvas.atlas import Floats
from fastgen.draw.canvas.canvas import DOWN, PAIRS, RIGHT, Part, shows
from fastgen.draw.canvas.description import Description
from fastgen.draw.canvas.min_cut import Cuts, minimum_cuts
from fastgen.draw.mosaic.frame import as_one_number
from fastgen.model.windows import Indices, Points

SCALE = 256  # capacities are whole numbers
FORBIDDEN = 2.0**12


class Seams(NamedTuple):
    """Pairs of neighbours of different offsets, as numbers in a flattened window. With its
    neighbour's offset, the `first` would show `first_other`; the `second` likewise."""

    first: Indices
    second: Indices
    first_other: Points
    second_other: Points


def seams_of(part: Part) -> Iterator[Seams]:
    """Across, and then down."""
    offsets, width = part.positions - part.middles, len(part.window.columns)
    words = as_one_number(offsets)
    flat, middles = offsets.reshape(-1, 2), part.middles.reshape(-1, 2)
    for (before, after), step in zip(PAIRS, (1, width), strict=True):
        rows, columns = np.nonzero(words[before] != words[after])
        first = rows * width + columns
        second = first + step
        yield Seams(first, second, flat[second] + middles[first], flat[first] + middles[second])


def seam_costs(description: Description, part: Part) -> Floats:
    """Each cell's share (h, w) of the seams that it lies on."""
    shown, costs = description.index(part.positions), np.zeros(part.positions.shape[:2], np.float32)
    known = shows(part.positions).ravel()
    for seams in seams_of(part):
        real = known[seams.first] & known[seams.second]
        for cells, other in zip(seams[:2], seams[2:], strict=True):
            costs.ravel()[cells] += (
                description.cost(shown.take(cells), description.index(other)) * real
            )
    return costs


def expansions(description: Description, part: Part, patches: Points, dearer: Floats) -> Cuts:
    """For each of the `patches` (K, h, w, 2), the cells that do best to take its positions, when
    each pays `dearer` (K, h, w) for that beside the seams (Kwatra et al. 2003, section 3.1).

    A cell that is yet to be filled has no seams.
    """
    shown, offered = description.index(part.positions), description.index(patches)
    known = shows(part.positions)
    changes, count = description.cost(shown, offered) * known, len(patches)
    edges, terminals = np.zeros((*changes.shape, 4), np.float32), dearer.astype(np.float32)
    flat_edges, flat_terminals = edges.reshape(count, -1, 4), terminals.reshape(count, -1)
    changed, offered, known = changes.reshape(count, -1), offered.reshape(count, -1), known.ravel()
    for seams, (before, after), way in zip(seams_of(part), PAIRS, (RIGHT, DOWN), strict=True):
        both = changes[:, *before] + changes[:, *after]
        edges[:, *before, way], edges[:, *after, way + 1] = both, both
        a, b = seams[:2]
        a_other, b_other = (description.index(one) for one in seams[2:])
        old = description.cost(shown.take(a), a_other) + description.cost(shown.take(b), b_other)
        a_stays = (changed[:, a] + description.cost(b_other, offered[:, b])) * known[a]
        b_stays = (changed[:, b] + description.cost(a_other, offered[:, a])) * known[b]
        # The old seam is gone once both change. Its cost is shared so that no capacity is negative.
        share = np.minimum(old * (known[a] & known[b]) / (a_stays + b_stays + 1e-9), 1)
        for cells, stays, along in ((a, a_stays, way), (b, b_stays, way + 1)):
            flat_edges[:, cells, along] = stays * (1 - share)
            flat_terminals[:, cells] -= stays * share
    return minimum_cuts(*((one * SCALE).astype(np.int32) for one in (edges, terminals)))
