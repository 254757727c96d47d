"""Where a canvas changes its offset, and the cut that decides how much of a patch it takes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastgen.draw.canvas.atlas import Flags, Floats
from fastgen.draw.canvas.canvas import DOWN, PAIRS, RIGHT, Part, shows
from fastgen.draw.canvas.description import SCALE, Description
from fastgen.draw.canvas.min_cut import minimum_cut
from fastgen.draw.jit import compiler
from fastgen.draw.mosaic.frame import as_one_number
from fastgen.model.windows import Indices, Points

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
    words, known = as_one_number(offsets), shows(part.positions)
    flat, middles = offsets.reshape(-1, 2), part.middles.reshape(-1, 2)
    for (before, after), step in zip(PAIRS, (1, width), strict=True):
        rows, columns = np.nonzero((words[before] != words[after]) & (known[before] | known[after]))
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
    return costs / np.float32(SCALE)


def expansion(description: Description, part: Part, patch: Points, dearer: Floats) -> Flags:
    """The cells that do best to take the positions of a `patch` (h, w, 2), when each pays `dearer`
    (h, w) for that beside the seams (Kwatra et al. 2003, section 3.1)."""
    build, terminals = graph, (dearer * SCALE).astype(np.int32)
    if compiler.usable():
        from fastgen.draw.canvas.seam_graph import graph as build
    return minimum_cut(build(description, part, patch, terminals), terminals)


def graph(description: Description, part: Part, patch: Points, terminals: Points) -> Points:
    """The edges (h, w, 4) of an expansion. What it saves on old seams comes off the `terminals`.
    A cell that is yet to be filled has no seams."""
    shown, offered = description.index(part.positions).ravel(), description.index(patch).ravel()
    known, edges = shows(part.positions).ravel(), np.zeros((*terminals.shape, 4), np.int32)
    changed = description.cost(shown, offered) * known
    changes = changed.reshape(terminals.shape)
    for seams, (before, after), way in zip(seams_of(part), PAIRS, (RIGHT, DOWN), strict=True):
        edges[*before, way] = edges[*after, way + 1] = changes[before] + changes[after]
        a, b = seams[:2]
        a_other, b_other = (description.index(one) for one in seams[2:])
        old = description.cost(shown[a], a_other) + description.cost(shown[b], b_other)
        a_stays = (changed[a] + description.cost(b_other, offered[b])) * known[a]
        b_stays = (changed[b] + description.cost(a_other, offered[a])) * known[b]
        # The old seam is gone once both change. Its cost is shared so that no capacity is negative.
        old = np.minimum(old * (known[a] & known[b]), a_stays + b_stays)
        a_share = old * a_stays // np.maximum(a_stays + b_stays, 1)
        shares = (a, way, a_stays, a_share), (b, way + 1, b_stays, old - a_share)
        for cells, along, stays, share in shares:
            edges.reshape(-1, 4)[cells, along] = stays - share
            terminals.ravel()[cells] -= share
    return edges
