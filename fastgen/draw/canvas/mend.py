"""Filling a canvas, and improving it where it is worst."""

from typing import Any

import numpy as np
from scipy import ndimage

from fastgen.core.progress import progress_bar
from fastgen.draw.canvas.atlas import Flags, Floats, grown
from fastgen.draw.canvas.canvas import Canvas, picked, shows
from fastgen.draw.canvas.description import Description
from fastgen.draw.canvas.goals import Goal, Joined, Labels, Redrawn
from fastgen.draw.canvas.grout import grout
from fastgen.draw.canvas.patcher import Move, Patcher
from fastgen.draw.canvas.seams import seam_costs
from fastgen.draw.jit import threads
from fastgen.errors import SettingsError

USUAL_AREA = 64**2  # in cells
USUAL_MOVES, FEWEST_MOVES = 5.5, 60  # for such an area, and for any
# In cells: the least distance between the moves of one round, and how far a try discourages more.
APART, TRIED = 25, 13
DISCOURAGEMENT = 0.6
# This share of the moves goes to all seams. The rest go only to faults that are so many times the
# usual one. A picture without joints has few of those, so it is done sooner.
EARLY_SHARE, OUTLIER = 0.7, 1.5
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
    early_share = 0 if isinstance(goal, Joined) else EARLY_SHARE
    with progress_bar("Mending", moves, shown=progress, delay=1) as bar:
        late_moves, at_once = round((1 - early_share) * moves), free // USUAL_AREA + 3
        moves = max(moves - _fill(patcher, bar), late_moves)  # filling does an early move's work
        bar.total = bar.n + moves
        promise, can_change = np.ones(canvas.pinned.shape, np.float32), grown(~canvas.pinned, 1)
        while moves > 0:
            faults, is_late = _faults(patcher) * can_change, moves <= late_moves
            worst = _peaks(faults * promise, canvas)
            if is_late and worst:
                least = OUTLIER * np.median([faults[cell] for cell in worst])
                worst = [cell for cell in worst if faults[cell] * promise[cell] ** 0.3 > least]
            worst = worst[: min(moves, at_once)]
            _make(patcher, [patcher.planned(cell, is_late) for cell in worst], bar)
            for cell in worst:
                promise[canvas.cells(canvas.around(cell, (TRIED, TRIED)))] *= DISCOURAGEMENT
            moves = moves - max(len(worst), at_once // 4) if worst else 0
        bar.update(bar.total - bar.n)
    grout(canvas, description)


def _make(patcher: Patcher, moves: list[Move], bar: Any, filling: bool = False) -> int:
    """Those that do not overlap run side by side. The result is the same on any number of cores.
    Returns how many were made, since in `filling` one can spare another."""
    canvas, count = patcher.canvas, 0
    patcher.repeats.recount()
    while moves := [one for one in moves if not (filling and canvas.positions[one.cell].any())]:
        taken, now, later = np.zeros_like(canvas.pinned), list[Move](), list[Move]()
        for move in moves:
            if taken[move.cell] or picked(taken, cells := canvas.cells(move.window)).any():
                later.append(move)
            else:
                taken[cells] = True
                now.append(move)
        for part in threads.each(patcher.made, now, bar.update):
            canvas.positions[part.cells] = part.positions
        moves, count = later, count + len(now)
    return count


def _fill(patcher: Patcher, bar: Any) -> int:
    """Outwards from what is there. Returns the number of moves."""
    canvas, idle, count = patcher.canvas, 0, 0
    while (missing := canvas.missing).any():
        frontier: Flags = missing & grown(shows(canvas.positions), 1)
        if not frontier.any():
            frontier[tuple(patcher.random.choice(np.argwhere(missing)))] = True
        ranks = frontier * (1 + patcher.random.random(frontier.shape, np.float32))
        moves = [patcher.planned(cell) for cell in _peaks(ranks, canvas)]
        count += _make(patcher, moves, bar, filling=True)
        idle = 0 if (canvas.missing != missing).any() else idle + 1
        if idle > MOST_IDLE_ROUNDS:
            raise SettingsError("too little of the picture is left to copy from")
    return count


def _faults(patcher: Patcher) -> Floats:
    """The cost about each cell that a move could remove."""
    canvas, (height, width) = patcher.canvas, patcher.canvas.pinned.shape
    costs = seam_costs(patcher.description, whole := canvas.closed())
    if isinstance(patcher.goal, Labels | Redrawn):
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
