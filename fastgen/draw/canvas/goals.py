"""What a job asks of a canvas's cells, beside good seams."""

from dataclasses import dataclass

import numpy as np

from fastgen.draw.canvas.atlas import Atlas, Flags, Floats
from fastgen.draw.canvas.canvas import Canvas, Part, picked
from fastgen.draw.canvas.description import UNRELATED, Description
from fastgen.draw.mosaic.frame import as_one_number
from fastgen.model.windows import Indices, Points

UNCHANGED, UNCHANGED_PRICE = UNRELATED // 20, 30.0  # more than the seams round a small spot


@dataclass(frozen=True)
class Home:
    """A cell pays its own of the `prices` (h, w) unless it shows its own of the `positions`."""

    positions: Points
    prices: Floats

    def costs(self, part: Part, positions: Points) -> Floats:
        away = as_one_number(positions) != as_one_number(picked(self.positions, part.cells))
        return np.asarray(picked(self.prices, part.cells) * away)

    def kept(self, canvas: Canvas) -> Flags:
        return np.asarray(as_one_number(canvas.positions) == as_one_number(self.positions))


@dataclass(frozen=True)
class Wrapped(Home):
    """Cells also pay their `edge_prices` (h, w) for showing what lies within `reach` pixels of
    their own place, round a tile of that `size`. Otherwise the cheapest cut is the old straight
    seam, moved a little."""

    edge_prices: Floats
    origin: Points
    size: Indices
    reach: float

    def costs(self, part: Part, positions: Points) -> Floats:
        edge, own = picked(self.edge_prices, part.cells), part.middles + self.origin
        for axis, side in enumerate(self.size.tolist()):
            gaps = (positions[..., axis] - own[..., axis]).astype(np.float32)
            edge = edge * (abs(gaps - side * np.rint(gaps / side)) < self.reach)
        return np.asarray(super().costs(part, positions) + edge, np.float32)


class Joined(Home):
    """Only the seams round something pasted in are to be mended."""


@dataclass(frozen=True)
class Redrawn(Home):
    """Cells in the `spot` (h, w) also pay for looking as they did, at their `earlier` positions."""

    spot: Flags
    earlier: Points
    description: Description

    def costs(self, part: Part, positions: Points) -> Floats:
        old, new = map(self.description.index, (picked(self.earlier, part.cells), positions))
        same = (self.description.difference(old, new) < UNCHANGED) & picked(self.spot, part.cells)
        return np.asarray(super().costs(part, positions) + UNCHANGED_PRICE * same, np.float32)


@dataclass(frozen=True)
class Labels:
    """A cell pays its weights, of `wanted` (h, w, L), times the `prices` (H, W, L) of the
    `atlas`'s texel that it shows."""

    wanted: Floats
    prices: Floats
    atlas: Atlas

    def at(self, positions: Points) -> Floats:
        index = self.atlas.index(positions, self.atlas.level)
        return np.asarray(self.prices.reshape(-1, self.prices.shape[2]).take(index, 0, mode="clip"))

    def costs(self, part: Part, positions: Points) -> Floats:
        return np.asarray(
            np.einsum("...l,...l", self.at(positions), picked(self.wanted, part.cells))
        )


Goal = Home | Labels
