"""Filling a canvas, and improving it where it is worst."""

from typing import Any

import numpy as np
from scipy import ndimage

from fastgen.core.progress import progress_bar
from fastgen.draw.canvas.atlas import Flags, Floats, grown
from fastgen.draw.canvas.canvas import Canvas, shows
from fastgen.draw.canvas.description import Description
from fastgen.draw.canvas.goals import Goal, Labels
from fastgen.draw.canvas.patcher import Patcher
from fastgen.draw.canvas.seams import seam_costs
from fastgen.errors import SettingsError

USUAL_AREA = 64**2  # in cells
USUAL_MOVES, FEWEST_MOVES = 10, 60  # for such an area, and for any
# In cells: the least distance between the moves of one round, and how far a try discourages more.
APART, TRIED = 25, 13
DISCOURAGEMENT = 0.6
MOST_IDLE_ROUNDS = 20


def mend(
    canvas: Canvas,
    description: Description,
    seed: int,
    *,
    goal: Goal | None = None,
    effort: float = 1,
    fewest_moves: int = FEWEST_MOVES,
    progress: bool = False,
) -> None:
    """In place. The number of moves grows with `effort` and with the area that is not pinned."""
    patcher, free = Patcher(canvas, description, goal, seed), int((~canvas.pinned).sum())
    moves = max(round(effort * USUAL_MOVES * free / USUAL_AREA), fewest_moves)
    with progress_bar("Mending", moves, shown=progress, delay=1) as bar:
        _fill(patcher, bar)
        promise, can_change = np.ones(canvas.pinned.shape, np.float32), grown(~canvas.pinned, 1)
        while moves > 0:
            worst = _peaks(_faults(patcher) * promise * can_change, canvas)
            worst = worst[: min(moves, free // USUAL_AREA + 3)]
            patcher.repeats.recount()
            for cell in worst:
                patcher.move(cell)
                promise[canvas.cells(canvas.around(cell, (TRIED, TRIED)))] *= DISCOURAGEMENT
                bar.update()
            moves = moves - len(worst) if worst else 0


def _fill(patcher: Patcher, bar: Any) -> None:
    """Outwards from what is there."""
    canvas, idle = patcher.canvas, 0
    while (missing := canvas.missing).any():
        frontier: Flags = missing & grown(shows(canvas.positions), 1)
        if not frontier.any():
            frontier[tuple(patcher.random.choice(np.argwhere(missing)))] = True
        patcher.repeats.recount()
        for cell in _peaks(
            frontier * (1 + patcher.random.random(frontier.shape, np.float32)), canvas
        ):
            if not canvas.positions[cell].any():
                bar.total += 1
                patcher.move(cell)
                bar.update()
        idle = 0 if (canvas.missing != missing).any() else idle + 1
        if idle > MOST_IDLE_ROUNDS:
            raise SettingsError("too little of the picture is left to copy from")


def _faults(patcher: Patcher) -> Floats:
    """The cost about each cell that a move could remove."""
    canvas, (height, width) = patcher.canvas, patcher.canvas.pinned.shape
    costs = seam_costs(patcher.description, whole := canvas.closed())
    if isinstance(patcher.goal, Labels):
        costs += patcher.goal.costs(whole, whole.positions)
    costs = costs[:height, :width]
    for _ in range(2):
        costs = ndimage.uniform_filter(costs, 5, mode=_edges(canvas))
    return costs * (costs > 1e-3)


def _peaks(values: Floats, canvas: Canvas) -> list[tuple[int, int]]:
    """The highest first."""
    highest = ndimage.maximum_filter(values, APART, mode=_edges(canvas))
    rows, columns = np.nonzero((values == highest) & (values > 0))
    order = np.argsort(-values[rows, columns], kind="stable")
    return list(zip(rows[order].tolist(), columns[order].tolist(), strict=True))


def _edges(canvas: Canvas) -> list[str]:
    return ["wrap" if wraps else "constant" for wraps in canvas.wraps]
