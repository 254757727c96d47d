"""Making a mosaic use all parts of its exemplar equally. Left alone it favours the bland ones."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from fastgen.draw.mosaic.offsets import Offsets
from fastgen.model.lattice import Floats
from fastgen.model.mosaic.spec import STARTS
from fastgen.model.windows import Plane, Points, Window

DRAWN_CELLS = 112
# In working pixels, where the exemplar has 256 a side or more.
DRAWN_SPACING, SMOOTHING, EDGE = 8, 6, 8
KEPT = 0.9  # of a penalty, at each step; without that they swing
PENALTY_STEP, START_STEP = 8, 0.4


class Balance:
    """Each `step` draws a piece coarsely. Texels that it over-uses get a higher penalty, and become
    rarer as starts."""

    def __init__(self, offsets: Offsets, seed: int) -> None:
        self.offsets, self.random = offsets, np.random.default_rng(seed)
        tables = offsets.tables
        self.scale = min(tables.penalties.size**0.5 / 256, 1)
        finest = 0.7 * DRAWN_SPACING * self.scale
        self.depth = max(sum(one.spacing >= finest for one in offsets.corrections), 1)
        # Seams keep away from edges and masks, so texels near them are due less.
        kept, edge = (~tables.ignored).astype(float), self._edges("constant")
        self.due = (2 * ndimage.gaussian_filter(kept, EDGE * self.scale, mode=edge) - 1).clip(
            0
        ) + 1e-6
        self.penalties, self.weights = np.zeros(kept.shape), kept
        self._publish()

    def step(self) -> float:
        """Returns how uneven the use was: the deviation of its logarithm."""
        excess = self._excess()
        self.penalties = KEPT * self.penalties + PENALTY_STEP * excess
        spec = self.offsets.tables.spec
        side = 2 ** (spec.start_level - spec.working_level)
        self.weights *= np.exp(
            -START_STEP * ndimage.uniform_filter(excess, side // 2, mode=self._edges())
        )
        self._publish()
        return float(np.average(excess**2, weights=self.due) ** 0.5)

    def _edges(self, otherwise: str = "reflect") -> list[str]:
        return ["wrap" if wraps else otherwise for wraps in self.offsets.tables.spec.periodic[::-1]]

    def _excess(self) -> Floats:
        """The logarithm of each texel's use over its fair share."""
        frame = self.offsets.frame(Plane((int(self.random.integers(2**32)),)))
        cells = Window.at(0, 0, DRAWN_CELLS, DRAWN_CELLS)
        level = self.offsets.corrections[self.depth - 1].spec.level
        positions = self.offsets.draw(cells, frame, self.depth) + frame.middles(cells, level)
        texels = self.offsets.tables.texel_of(positions).ravel()
        counts = np.bincount(texels, minlength=self.penalties.size).reshape(self.penalties.shape)
        fair = self.due * len(texels) / self.due.sum()
        used, due = (
            ndimage.gaussian_filter(x.astype(float), SMOOTHING * self.scale, mode=self._edges())
            + 0.1 * len(texels) / counts.size
            for x in (counts, fair)
        )
        excess: Floats = np.log(used / due)
        return excess

    def _publish(self) -> None:
        penalties: NDArray[np.uint8] = (128 + self.penalties).round().clip(0, 255).astype(np.uint8)
        self.offsets.rebalance(
            replace(self.offsets.tables, penalties=penalties, starts=self._starts())
        )

    def _starts(self) -> Points:
        spec, running = self.offsets.tables.spec, self.weights.cumsum()
        shares = (np.arange(STARTS) + self.random.random(STARTS)) / STARTS
        y, x = np.divmod(running.searchsorted(shares * running[-1]), self.weights.shape[1])
        inside = self.random.integers(2**spec.working_level, size=(STARTS, 2))
        positions = (np.stack([x, y], 1) << spec.working_level) + inside
        return np.asarray(np.minimum(positions, np.array(spec.size) - 1), np.int32)
