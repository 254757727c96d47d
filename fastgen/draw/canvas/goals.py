"""What a job asks of a canvas's cells, beside good seams."""

from typing import NamedTuple

import numpy as np

from fastgen.draw.canvas.atlas import Atlas, Flags, Floats
from fastgen.draw.canvas.canvas import Canvas, Part, picked
from fastgen.draw.mosaic.frame import as_one_number
from fastgen.model.windows import Points


class Home(NamedTuple):
    """A cell pays its own of the `prices` (h, w) unless it shows its own of the `positions`."""

    positions: Points
    prices: Floats

    def costs(self, part: Part, positions: Points) -> Floats:
        away = as_one_number(positions) != as_one_number(picked(self.positions, part.cells))
        return np.asarray(picked(self.prices, part.cells) * away)

    def kept(self, canvas: Canvas) -> Flags:
        return np.asarray(as_one_number(canvas.positions) == as_one_number(self.positions))


class Labels(NamedTuple):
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
