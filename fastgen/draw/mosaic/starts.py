"""The first offsets: one for each of the largest cells, chosen among a few random ones."""

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.mosaic.correction import AROUND, NEIGHBOURS, Correction
from fastgen.draw.mosaic.frame import Frame, enclosing, parents
from fastgen.model.lattice import Phases
from fastgen.model.mosaic.spec import REACH
from fastgen.model.mosaic.tables import Tables
from fastgen.model.noise import hash_inputs, hashed_bytes
from fastgen.model.windows import Indices, Points, Window

CHOICE_STREAM, SITE_STREAM, MERGE_STREAM = 2000, 2003, 2006
CHOICES, PENALTY_GAIN = 16, 16
# When a cell picks, by its row and column modulo 4. Those of turn 0 keep their first choice, so
# that no part of the exemplar is left out; those before turn 4 touch no other that has picked.
TURNS = np.array([[0, 5, 2, 5], [6, 4, 6, 4], [3, 5, 1, 5], [6, 4, 6, 4]])
SECOND_RING = AROUND[abs(AROUND).max(1) == 2]


def handed_down(first: Correction, phases: Phases | None, window: Window, frame: Frame) -> Points:
    """Offsets (H, W, 2) on a window of the `first` correction's cells.

    Each takes that of the start cell whose site is nearest. Sites lie at random about their
    cells' middles, so that no grid shows.
    """
    level, start_level = first.spec.level, first.tables.spec.start_level
    rows, columns = parents(window, frame.plane, level, start_level, 0, 0)
    cells = enclosing(rows, columns).grown(1)
    jitter = _bytes(cells, frame, start_level, SITE_STREAM, 2).astype(np.int64) - 128
    sites = frame.middles(cells, start_level) + (3 * jitter << start_level >> 10).astype(np.int32)
    row, column = rows[..., None] - cells.rows[0], columns[..., None] - cells.columns[0]
    near = row + NEIGHBOURS[:, 0], column + NEIGHBOURS[:, 1]
    gaps = (sites[near] - frame.middles(window, level)[:, :, None]).astype(np.int64)
    nearest = (gaps**2).sum(3).argmin(2)[..., None, None]
    return np.take_along_axis(_chosen(first, phases, cells, frame)[near], nearest, 2)[:, :, 0]


def _chosen(first: Correction, phases: Phases | None, window: Window, frame: Frame) -> Points:
    """Start cells take turns to pick the choice that best suits the cells that have picked.

    Some pick a neighbour to continue instead, so that pieces are of many sizes.
    """
    tables, last_turn = first.tables, int(TURNS.max())
    level, wide = tables.spec.start_level, window.grown(REACH * last_turn)
    y, x = frame.wrapped(wide, level)
    numbers = _bytes(wide, frame, level, CHOICE_STREAM, 4 * CHOICES).view(np.uint32)
    choices = tables.starts[numbers % len(tables.starts)]
    if phases:
        anchors = frame.on_the_lattice(wide, level)[:, :, None]
        choices = (anchors + phases.snap(choices - anchors)).astype(np.int32)
    middles = frame.middles(wide, level)
    if (fixed := tables.spec.fixed_axis) is not None:
        choices[..., fixed] = middles[:, :, None, fixed] % tables.spec.size[fixed]
    chosen = choices[:, :, 0].copy()
    merging = _bytes(wide, frame, level, MERGE_STREAM, 1)[..., 0].astype(int) < tables.spec.merging
    turns = TURNS[y[:, None] % 4, x % 4]
    for turn in range(1, last_turn + 1):
        edge = REACH * turn
        row, column = (cells + edge for cells in np.nonzero(turns[edge:-edge, edge:-edge] == turn))
        near, far = (
            (row[:, None] + ring[:, 0], column[:, None] + ring[:, 1])
            for ring in (NEIGHBOURS[1:], SECOND_RING)
        )
        apart, picked = middles[near] - middles[row, column, None], turns[near] < turn
        merges = (merging[row, column] & picked.any(1))[:, None]
        own = np.concatenate([choices[row, column], chosen[near] - apart], 1)
        allowed = np.hstack([~merges.repeat(CHOICES, 1), merges & picked])
        beside = _costs(first, own[:, :, None], chosen[near][:, None], apart[:, None] >> 1)
        beyond = _repeats(tables, own[:, :, None] - chosen[far][:, None]) // 2
        penalties = tables.penalties.take(tables.texel_of(tables.wrapped(own.copy())))
        costs = penalties.astype(np.int64) * PENALTY_GAIN * first.spec.penalty_cost
        costs += (beside * picked[:, None]).sum(2)
        costs += (beyond * (turns[far] < turn)[:, None]).sum(2)
        chosen[row, column] = own[np.arange(len(own)), np.where(allowed, costs, 2**62).argmin(1)]
    return (chosen - middles)[window.within(wide)]


def _costs(first: Correction, own: Points, other: Points, halfway: Points) -> Indices:
    """How unlike two cells are where they meet, and how much of the exemplar both would show.

    A small step back costs as much as a whole repeat: things near the seam would come in pairs.
    """
    tables, spec = first.tables, first.tables.spec
    ours, theirs = (tables.texel_of(tables.wrapped(p)) for p in (own + halfway, other - halfway))
    gaps = first.codes.take(ours, 0).astype(np.int16) - first.codes.take(theirs, 0)
    costs = _repeats(tables, own - other)
    step = np.maximum(*_distances(tables, own - other + 2 * halfway))
    costs[(costs > 0) & (2 * step < 2**spec.start_level)] = spec.overlap_cost
    costs += np.einsum("...k,...k->...", gaps, gaps, dtype=np.int32)
    return costs


def _repeats(tables: Tables, shifts: Points) -> Indices:
    """The cost of the part that two cells share, whose positions lie `shifts` (..., 2) apart."""
    level = tables.spec.start_level
    width, height = (np.maximum(2**level - gap, 0) for gap in _distances(tables, shifts))
    costs: Indices = width.astype(np.int64) * height * tables.spec.overlap_cost >> 2 * level
    return costs


def _distances(tables: Tables, shifts: Points) -> list[Points]:
    """Along x and y, also round the exemplar's edges, or its corners would always win."""
    gaps = (abs(shifts[..., axis]) for axis in (0, 1))
    return [
        np.minimum(gap, abs(side - gap)) for gap, side in zip(gaps, tables.spec.size, strict=True)
    ]


def _bytes(window: Window, frame: Frame, level: int, stream: int, count: int) -> NDArray[np.uint8]:
    """The plane's noise (H, W, count)."""
    return np.ascontiguousarray(
        hashed_bytes(*hash_inputs(frame.plane, window, level, stream), count)[0]
    )
