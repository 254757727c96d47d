"""The first offsets: one for each of the largest cells, chosen among a few random ones."""

import numpy as np
import torch
from numpy.typing import NDArray

from fastgen.generators.noise import hashed_bytes, stream_keys, words
from fastgen.generators.plane import Indices, Window
from fastgen.mosaic.correction import NEIGHBOURS, SUBPASSES, Correction
from fastgen.mosaic.frame import Frame, Phases, Points, enclosing, parents

CHOICE_STREAM, SITE_STREAM = 2000, 2003
CHOICES, TOLL_GAIN = 16, 3
# The first cells keep their first choice, so that no part of the exemplar is left out.
TURNS = SUBPASSES[1:]


def handed_down(first: Correction, phases: Phases | None, window: Window, frame: Frame) -> Points:
    """Offsets (H, W, 2) on a window of the `first` correction's cells.

    Each takes that of the start cell whose site is nearest. Sites lie at random about their
    cells' middles, so that no grid shows.
    """
    level, start_level = first.spec.level, first.tables.spec.start_level
    rows, columns = parents(window, frame.plane, level, start_level)
    cells = enclosing(rows, columns).grown(1)
    jitter = _bytes(cells, frame, start_level, SITE_STREAM, 2).astype(np.int64) - 128
    sites = frame.middles(cells, start_level) + (3 * jitter << start_level >> 10).astype(np.int32)
    near = (
        (rows - cells.rows[0])[:, None, None] + NEIGHBOURS[:, 0],
        (columns - cells.columns[0])[:, None] + NEIGHBOURS[:, 1],
    )
    gaps = (sites[near] - frame.middles(window, level)[:, :, None]).astype(np.int64)
    nearest = (gaps**2).sum(3).argmin(2)[..., None, None]
    return np.take_along_axis(_chosen(first, phases, cells, frame)[near], nearest, 2)[:, :, 0]


def _chosen(first: Correction, phases: Phases | None, window: Window, frame: Frame) -> Points:
    """Start cells take turns to pick the choice that best suits the neighbours that have picked."""
    level, wide = first.tables.spec.start_level, window.grown(len(TURNS))
    y, x = frame.wrapped(wide, level)
    numbers = _bytes(wide, frame, level, CHOICE_STREAM, 4 * CHOICES).view(np.uint32)
    choices = first.tables.starts[numbers % len(first.tables.starts)]
    if phases:
        anchors = frame.on_the_lattice(wide, level)[:, :, None]
        choices = (anchors + phases.snap(choices - anchors)).astype(np.int32)
    middles, chosen = frame.middles(wide, level), choices[:, :, 0].copy()
    done = np.outer(y % 2 == 0, x % 2 == 0)
    for down, across in TURNS:
        due = np.outer(y % 2 == down, x % 2 == across)
        row, column = (cells + 1 for cells in np.nonzero(due[1:-1, 1:-1]))
        others = row[:, None] + NEIGHBOURS[1:, 0], column[:, None] + NEIGHBOURS[1:, 1]
        own, halfway = choices[row, column], middles[others] - middles[row, column, None] >> 1
        costs = _costs(first, own[:, :, None], chosen[others][:, None], halfway[:, None])
        tolls = first.tables.tolls.take(first.tables.place_of(first.tables.wrapped(own.copy())))
        costs += tolls[..., None].astype(np.int64) * (TOLL_GAIN * first.spec.toll_cost)
        best = (costs * done[others][:, None]).sum(2).argmin(1)
        chosen[row, column] = own[np.arange(len(own)), best]
        done |= due
    return (chosen - middles)[window.within(wide)]


def _costs(first: Correction, own: Points, other: Points, halfway: Points) -> Indices:
    """How unlike two cells are where they meet, and how much of the exemplar both would show.

    A small step back costs as much as a whole repeat: things near the seam would come in pairs.
    """
    tables, side = first.tables, 2**first.tables.spec.start_level
    ours, theirs = (tables.place_of(tables.wrapped(p)) for p in (own + halfway, other - halfway))
    gaps = first.codes.take(ours, 0).astype(np.int16) - first.codes.take(theirs, 0)
    unlike: Indices = np.einsum("...k,...k->...", gaps, gaps, dtype=np.int32).astype(np.int64)
    repeats, continues = (
        np.minimum(apart, abs(tables.spec.size - apart))
        for apart in (abs(own - other), abs(own - other + 2 * halfway))
    )
    shared = (side - repeats).clip(0).prod(-1)
    shared[(shared > 0) & (2 * continues.max(-1) < side)] = side**2
    return unlike + shared * tables.spec.overlap_cost // side**2


def _bytes(window: Window, frame: Frame, level: int, stream: int, count: int) -> NDArray[np.uint8]:
    """The plane's noise (H, W, count)."""
    y, x = map(words, frame.wrapped(window, level))
    keys = stream_keys(frame.plane.seeds, stream)
    noise = hashed_bytes(keys, x[None], y[:, None], count, torch.device("cpu"))
    return noise[0].contiguous().numpy()
