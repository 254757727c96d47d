"""What it costs to show a piece of the exemplar again: much near where it is shown already, and a
little anywhere, or a canvas would favour the parts that are easiest to join."""

import numpy as np

from fastgen.draw.canvas.atlas import Floats
from fastgen.draw.canvas.canvas import Canvas, picked
from fastgen.draw.canvas.features import blurred
from fastgen.model.windows import Points, Window

BLOCK = 4  # pieces are told apart in squares of this many texels a side
# A repeat counts in full up to the first share of the exemplar's width, and not beyond the second.
NEAR, FAR = 0.45, 0.65
ANYWHERE = 0.7  # what a fair use of a piece counts, beside a near repeat


class Repeats:
    """Counts are maps of the atlas's blocks. One cell in each BLOCK x BLOCK is counted."""

    def __init__(self, canvas: Canvas) -> None:
        self.canvas, atlas = canvas, canvas.atlas
        self.shape = atlas.shape[0] // BLOCK + 1, atlas.shape[1] // BLOCK + 1
        self.width = float(np.prod(atlas.pictures[0].size / 2**atlas.level) ** 0.5)
        self.recount()

    def recount(self) -> None:
        """Of the whole canvas."""
        shown = self.canvas.positions[::BLOCK, ::BLOCK]
        fair = max(self.canvas.pinned.size / self.width**2, 1)
        self.anywhere = self._counted(shown, np.full(shown.shape[:2], ANYWHERE / fair, np.float32))

    def around(self, cell: tuple[int, int]) -> Floats:
        """Counts as a patch about that cell sees them. Its cells are near enough to share them."""
        reach = 2 * int(FAR * self.width)
        window = Window(*(span[::BLOCK] for span in self.canvas.around(cell, (reach, reach))))
        shown = picked(self.canvas.positions, self.canvas.cells(window))
        return self.anywhere + self._counted(shown, self.nearness(window, cell))

    def at(self, counts: Floats, positions: Points, radius: int = 0) -> Floats:
        """Or their mean within so many texels."""
        means = blurred(counts, radius // BLOCK, (False, False)) if radius else counts
        return np.asarray(means.take(self._blocks(positions), mode="clip"))

    def periodic(self, window: Window, positions: Points) -> Floats:
        """How often (..., h, w) the canvas shows these `positions` of a window again, one width or
        height of a tiling exemplar away. Its plain repetition has no seams, and would take over."""
        canvas, picture = self.canvas, self.canvas.atlas.pictures[0]
        counts = np.zeros(positions.shape[:-1], np.float32)
        steps = np.diag(picture.size >> canvas.atlas.level)
        for step in steps[np.array(picture.tiles) & (steps.diagonal() < canvas.pinned.shape[::-1])]:
            for x, y in (step.tolist(), (-step).tolist()):
                spans = zip(window, (y, x), strict=True)
                moved = Window(*(range(at.start + n, at.stop + n, at.step) for at, n in spans))
                gaps = abs(positions - picked(canvas.positions, canvas.cells(moved)))
                counts += np.maximum(gaps[..., 0], gaps[..., 1]) < BLOCK << canvas.atlas.level
        return counts

    def _counted(self, positions: Points, weights: Floats) -> Floats:
        counts = np.bincount(self._blocks(positions).ravel(), weights.ravel(), np.prod(self.shape))
        return counts.astype(np.float32).reshape(self.shape)

    def nearness(self, window: Window, cell: tuple[int, int]) -> Floats:
        y, x = (
            np.arange(span.start - at, span.stop - at, span.step, dtype=np.float32) / self.width
            for span, at in zip(window, cell, strict=True)
        )
        return np.asarray(((FAR - np.sqrt(y[:, None] ** 2 + x**2)) / (FAR - NEAR)).clip(0, 1))

    def _blocks(self, positions: Points) -> Points:
        blocks = positions // (BLOCK << self.canvas.atlas.level)
        return np.asarray(blocks[..., 1] * self.shape[1] + blocks[..., 0])
