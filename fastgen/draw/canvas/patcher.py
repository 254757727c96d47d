"""One move: a few patches are tried round a cell, and the best is cut in if that is a gain."""

from types import NoneType
from typing import NamedTuple

import numpy as np

from fastgen.draw.canvas.atlas import Floats
from fastgen.draw.canvas.canvas import Canvas, Part, picked, shows
from fastgen.draw.canvas.description import Description
from fastgen.draw.canvas.features import blurred
from fastgen.draw.canvas.goals import Goal, Home, Joined, Labels, Redrawn
from fastgen.draw.canvas.repeats import Repeats
from fastgen.draw.canvas.seams import FORBIDDEN, expansions
from fastgen.draw.canvas.search import Query, Search
from fastgen.draw.mosaic.frame import as_one_number, as_points
from fastgen.model.windows import Points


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
    NoneType: Moves(56, 112, 0.12, 0.8),
    Joined: Moves(18, 76, 0.01, 0.4),
    Home: Moves(18, 112, 0.01, 0.4),
    Labels: Moves(12, 64, 0.05, 0.4),
}
MOST_OF_THE_EXEMPLAR = 0.6
PATCHES, PRESENT = 6, 2  # tried in a move; and of those, the offsets that are there already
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

    def move(self, cell: tuple[int, int]) -> None:
        canvas, atlas, moves = self.canvas, self.canvas.atlas, self.moves
        most = MOST_OF_THE_EXEMPLAR * (atlas.pictures[0].size[::-1] >> atlas.level)
        side = self.random.integers(moves.shortest, moves.longest)
        sides = side * self.random.uniform(0.7, 1.3, 2)
        sides = np.minimum(sides.clip(0, moves.longest), most).clip(5)
        part = canvas.part(canvas.around(cell, (int(sides[0]), int(sides[1]))))
        inside = cell[0] - part.window.rows.start, cell[1] - part.window.columns.start
        y, x = (
            (np.arange(len(span)) - at) / (side / 2)
            for span, at, side in zip(part.window, inside, sides, strict=True)
        )
        radius, counts = np.hypot(y[:, None], x).astype(np.float32), self.repeats.around(cell)
        crowding = self.repeats.at(counts, self.search.candidates, int(sides.min()) // 4)
        present = self._present(part, radius)
        query = self._query(part, radius, moves.searched_repeat_cost * crowding + self.aversion)
        if not canvas.positions[cell].any() and self.random.random() < NEW_PIECES:
            self.search.rule_out(query, part.middles[inside] + present)
            present = present[:0]
        found = self.search.offsets(query, inside, PATCHES - len(present))
        patches = part.middles + np.concatenate([present, found], dtype=np.int32)[:, None, None]
        forbidden, patches = self.description.is_barred(patches), atlas.wrapped(patches)
        if isinstance(self.goal, Home) and self.random.random() < 0.5:
            patches[0] = picked(self.goal.positions, part.cells)
            forbidden[0] = ~shows(patches[0])
        dearer = self._dearer(part, patches, counts, cell)
        dearer[forbidden | canvas.held(part)] = FORBIDDEN
        cuts = expansions(self.description, part, patches, dearer)
        if cuts.gains[best := cuts.gains.argmax()] > 0:
            taken = cuts.sink[best, ..., None]
            canvas.positions[part.cells] = np.where(taken, patches[best], part.positions)

    def _present(self, part: Part, radius: Floats) -> Points:
        """A few of the offsets that meet near the middle. With those, a cut moves a seam."""
        words = as_one_number(part.positions - part.middles)[(radius < 0.5) & shows(part.positions)]
        words = np.unique(self.random.choice(words, 16)) if len(words) else words
        return as_points(self.random.permutation(words)[:PRESENT])

    def _query(self, part: Part, radius: Floats, costs: Floats) -> Query:
        """A patch should match a ring round the middle, and there mostly the mortar."""
        known = shows(part.positions)
        match = np.exp(-(((radius - self.random.uniform(0.3, 0.7)) / 0.25) ** 2)) * known
        if self.random.random() < 0.8:
            match /= self.description.smoothness(self.description.index(part.positions)) + 0.01
        cover = np.exp(-2 * radius**2) + (~known & ~picked(self.canvas.pinned, part.cells))
        costs = costs + self.random.random(costs.shape, np.float32) * 1e-3
        return Query(part, match / (match.sum() + 1e-9), cover / cover.sum(), costs)

    def _dearer(self, part: Part, patches: Points, counts: Floats, cell: tuple[int, int]) -> Floats:
        """What each cell would pay for each patch, beside the seams."""
        repeats = self.repeats.at(counts, patches) - self.repeats.elsewhere(counts, part, cell)
        if not self.goal:
            offered, shown = (self.repeats.periodic(part, one) for one in (patches, part.positions))
            repeats += PERIODIC * (offered - shown)
        repeats[as_one_number(patches) == as_one_number(part.positions)] = 0
        dearer = self.moves.repeat_cost * repeats
        if self.goal:
            dearer += self.goal.costs(part, patches) - self.goal.costs(part, part.positions)
        dearer[:, ~shows(part.positions)] -= FILLING_GAIN
        return dearer
