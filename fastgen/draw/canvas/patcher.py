"""One move: a few patches are tried round a cell, and each is cut in where that is a gain."""

from types import NoneType
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fastgen.draw.canvas.atlas import Floats
from fastgen.draw.canvas.canvas import Canvas, Part, picked, shows
from fastgen.draw.canvas.description import Description
from fastgen.draw.canvas.features import blurred
from fastgen.draw.canvas.goals import Goal, Home, Joined, Labels, Redrawn
from fastgen.draw.canvas.repeats import Repeats
from fastgen.draw.canvas.seams import FORBIDDEN, expansion
from fastgen.draw.canvas.search import Query, Search
from fastgen.draw.mosaic.frame import as_one_number, as_points
from fastgen.model.windows import Points, Window


class Move(NamedTuple):
    """About a `cell`, in a `window` of these `sides` unless the canvas ends. A move `is_late` once
    the pieces have settled and only the worst spots are left."""

    cell: tuple[int, int]
    sides: Floats
    window: Window
    random: Generator
    is_late: bool


class Moves(NamedTuple):
    """The `shortest` and `longest` side of a window, in cells. What a repeat costs: for each cell
    of a cut, and for a whole patch in the search."""

    shortest: int
    longest: int
    repeat_cost: float
    searched_repeat_cost: float


# By the kind of goal. Goals need small pieces too. Where the exemplar itself is shown, every patch
# is a repeat, and must still be worth it.
MOVES = {
    NoneType: Moves(56, 112, 0.5, 0.8),
    Joined: Moves(18, 76, 0.01, 0.4),
    Home: Moves(18, 112, 0.01, 0.4),
    Labels: Moves(12, 64, 0.1, 0.4),
}
MOST_OF_THE_EXEMPLAR = 0.6
LATE_SIDES = 0.7  # of an early move's
SEARCHING = 0.25  # the share of early moves that look for new patches
PRESENT, SEARCHED = 3, 3  # the most offsets that a move tries, of those that are there and of new
PERIODIC = 2  # what a plain repetition counts, beside a near repeat
AVERSION = 1.0  # in the search, to the parts of the exemplar that a seed avoids in redrawing
# The share of filling moves that may not continue a piece, or an exemplar would simply be repeated.
NEW_PIECES = 0.6
FILLING_GAIN = 2000.0  # more than any seams round one cell


class Patcher:
    def __init__(
        self, canvas: Canvas, description: Description, goal: Goal | None, seed: int
    ) -> None:
        self.canvas, self.description, self.goal = canvas, description, goal
        self.search = Search(description, canvas.anchor, goal if isinstance(goal, Labels) else None)
        self.repeats, self.random = Repeats(canvas), np.random.default_rng(seed)
        self.moves = next(MOVES[kind] for kind in MOVES if isinstance(goal, kind))
        # Or every seed would find the same next best piece.
        rough = self.random.random(self.search.candidates.shape[:2], np.float32)
        smooth = blurred(rough, len(rough) // 10, (True, True))
        self.aversion = AVERSION * (smooth > np.quantile(smooth, 0.3)) * isinstance(goal, Redrawn)

    def planned(self, cell: tuple[int, int], is_late: bool = False) -> Move:
        atlas, moves, random = self.canvas.atlas, self.moves, self.random.spawn(1)[0]
        most = MOST_OF_THE_EXEMPLAR * (atlas.pictures[0].size[::-1] >> atlas.level)
        sides = random.integers(moves.shortest, moves.longest) * random.uniform(0.7, 1.3, 2)
        sides *= LATE_SIDES if is_late else 1
        sides = np.minimum(sides.clip(0, moves.longest), most).clip(5).astype(np.float32)
        window = self.canvas.around(cell, (int(sides[0]), int(sides[1])))
        return Move(cell, sides, window, random, is_late)

    def made(self, move: Move) -> Part:
        """The window as it should become. It only reads the canvas, so moves run side by side."""
        (cell, sides, window, random, _), canvas = move, self.canvas
        part, counts = canvas.part(window), self.repeats.around(cell)
        y, x = (
            np.arange(span.start - at, span.stop - at, dtype=np.float32) * 2 / side
            for span, at, side in zip(window, cell, sides, strict=True)
        )
        radius, known = np.sqrt(y[:, None] ** 2 + x**2), shows(part.positions)
        # A patch often takes all that it may, and a rectangle would leave it straight sides.
        held = canvas.held(part) | (radius > 1.1) & known
        patches = part.middles + self._offsets(move, part, radius, counts)[:, None, None]
        barred, patches = self.description.is_barred(patches), canvas.atlas.wrapped(patches)
        if isinstance(self.goal, Home) and random.random() < 0.5:
            home = picked(self.goal.positions, part.cells)[None]
            barred = np.concatenate([barred, ~shows(home)])
            patches = np.concatenate([patches, home])
        paid, *prices = self._prices(part, patches, counts, cell)
        paid[~known], words = FILLING_GAIN, as_one_number(part.positions)
        for patch, price, forbidden in zip(patches, prices, barred | held, strict=True):
            forbidden |= as_one_number(patch) == words
            if forbidden.all():
                continue
            dearer = np.where(forbidden, np.float32(FORBIDDEN), price - paid)
            taken = expansion(self.description, part, patch, dearer)
            np.copyto(words, as_one_number(patch), where=taken)
            np.copyto(paid, price, where=taken)
        return part

    def _offsets(self, move: Move, part: Part, radius: Floats, counts: Floats) -> Points:
        """Those (K, 2) to try. Most gains come from those that are there, and need no search."""
        cell, sides, window, random, is_late = move
        inside = cell[0] - window.rows.start, cell[1] - window.columns.start
        present = self._present(part, radius, random)
        is_new = not self.canvas.positions[cell].any() and random.random() < NEW_PIECES
        if len(present) and not (is_new or is_late) and random.random() > SEARCHING:
            return present
        crowding = self.repeats.at(counts, self.search.candidates, int(sides.min()) // 4)
        costs = self.moves.searched_repeat_cost * crowding + self.aversion
        query = self._query(part, radius, costs, random)
        if is_new:
            self.search.rule_out(query, part.middles[inside] + present)
        found = self.search.offsets(query, inside, SEARCHED)
        return np.concatenate([present[: 0 if is_new else PRESENT - 1], found], dtype=np.int32)

    def _present(self, part: Part, radius: Floats, random: Generator) -> Points:
        """A few of the offsets that meet near the middle. With those, a cut moves a seam."""
        near = np.flatnonzero((radius < 0.5) & shows(part.positions))
        some = near[random.integers(len(near), size=16)] if len(near) else near
        offsets = part.positions.reshape(-1, 2)[some] - part.middles.reshape(-1, 2)[some]
        words = list(dict.fromkeys(as_one_number(offsets).tolist()))  # the commonest tend to lead
        return as_points(np.array(words[:PRESENT], np.int64))

    def _query(self, part: Part, radius: Floats, costs: Floats, random: Generator) -> Query:
        """A patch should match a ring round the middle, and there mostly the mortar."""
        known = shows(part.positions)
        match = np.exp(-(((radius - random.uniform(0.3, 0.7)) / 0.25) ** 2)) * known
        if random.random() < 0.8:
            match /= self.description.smoothness(part.positions) + 0.01
        cover = np.exp(-2 * radius**2) + (~known & ~picked(self.canvas.pinned, part.cells))
        costs = costs + random.random(costs.shape, np.float32) * 1e-3
        return Query(part, match / (match.sum() + 1e-9), cover / cover.sum(), costs)

    def _prices(self, part: Part, patches: Points, counts: Floats, cell: tuple[int, int]) -> Floats:
        """What each cell pays beside the seams (1 + K, h, w): now, and with each of the patches."""
        every = np.concatenate([part.positions[None], patches])
        some = as_points(as_one_number(every)[:, ::2, ::2])  # repeats vary slowly
        window = Window(*(span[::2] for span in part.window))
        repeats = self.repeats.at(counts, some)
        repeats[0] = (repeats[0] - self.repeats.nearness(window, cell)).clip(0)  # it counted itself
        if not self.goal:
            repeats += PERIODIC * self.repeats.periodic(window, some)
        prices = (self.moves.repeat_cost * repeats).repeat(2, 1).repeat(2, 2)
        prices = prices[:, : every.shape[1], : every.shape[2]]
        return prices + self.goal.costs(part, every) if self.goal else prices
