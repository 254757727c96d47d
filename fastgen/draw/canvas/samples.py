"""A mosaic's finite pictures: a mended window of its plane, and tiles that join each other."""

from dataclasses import replace

import numpy as np

from fastgen.draw.canvas.atlas import Atlas, Picture
from fastgen.draw.canvas.canvas import Canvas
from fastgen.draw.canvas.description import Description
from fastgen.draw.canvas.goals import Redrawn
from fastgen.draw.canvas.mend import mend
from fastgen.draw.canvas.renderer import CanvasRenderer, levelled
from fastgen.draw.mosaic.cells import BLOCK_CELLS
from fastgen.draw.mosaic.renderer import MosaicRenderer
from fastgen.errors import SettingsError
from fastgen.model.mosaic.mosaic import Mosaic
from fastgen.model.windows import Plane, Window

# Of a joining tile, in cells: the border that all share, and the least side.
BORDER, SMALLEST_JOINING = 2, 16
JOINING_EFFORT = 6


class Samples:
    def __init__(self, mosaic: Mosaic, endless: MosaicRenderer) -> None:
        self.endless, self.atlas = endless, Atlas([Picture.of(mosaic, tuple(endless.maps))])
        self.description, self.borders = Description(self.atlas), dict[Plane, Canvas]()

    def mended(self, window: Window, plane: Plane, progress: bool) -> CanvasRenderer:
        canvas, shift = self.copied(window, plane)
        mend(canvas, self.description, plane.seeds[0], progress=progress)
        return CanvasRenderer(canvas, levelled(canvas), shift)

    def copied(self, window: Window, plane: Plane) -> tuple[Canvas, tuple[int, int]]:
        """The plane's own offsets, and where the plane's origin lies among them."""
        (moved, frame), level = self.endless.placed(window, plane), self.atlas.level
        plane = frame.plane
        starts = [
            0 if axis.period else span.start >> level << level
            for axis, span in zip(plane.axes, moved, strict=True)
        ]
        height, width = (
            axis.period or span.stop - start
            for axis, span, start in zip(plane.axes, moved, starts, strict=True)
        )
        canvas = Canvas.empty(self.atlas, frame, width, height)
        cells = canvas.whole.moved(starts[1] >> level, starts[0] >> level)
        for block in cells.split(BLOCK_CELLS, BLOCK_CELLS):
            positions = self.endless.offsets.draw(block, frame) + frame.middles(block, level)
            canvas.positions[block.within(cells)] = positions + self.atlas.origins[0]
        corner = Window(cells.rows[:1], cells.columns[:1])
        anchor = (
            frame.on_the_lattice(corner, level)[0, 0] - frame.middles(canvas.whole, level)[0, 0]
        )
        if (fixed := self.atlas.pictures[0].fixed_axis) is not None:
            anchor[fixed] = starts[1 - fixed]
        canvas.anchor += anchor
        y, x = (
            to.start - start - at.start for to, start, at in zip(moved, starts, window, strict=True)
        )
        return canvas, (x, y)

    def joining(self, window: Window, plane: Plane, progress: bool) -> CanvasRenderer:
        """The border is that of one mended tile, whatever the seed."""
        if min(map(len, window)) < (least := SMALLEST_JOINING << self.atlas.level):
            raise SettingsError(f"joining tiles of this mosaic must be at least {least} px a side")
        if (shared := replace(plane, seeds=(0,))) not in self.borders:
            border, _ = self.copied(window, shared)
            mend(border, self.description, 0, effort=2, progress=progress)
            self.borders = {shared: border}
        border, canvas = self.borders[shared], self.borders[shared].copy()
        edges = zip(canvas.from_the_edge(), canvas.wraps, strict=True)
        inside = np.minimum(*(at if wraps else at + 2**20 for at, wraps in edges))
        band = min(self.description.stone_width + BORDER, min(inside.shape) // 5)
        canvas.pinned[:], canvas.positions[inside >= band] = inside < BORDER, 0
        free = np.zeros(inside.shape, np.float32)
        goal = Redrawn(border.positions, free, inside >= band, border.positions, self.description)
        seed = plane.seeds[0]
        mend(canvas, self.description, seed, goal=goal, effort=JOINING_EFFORT, progress=progress)
        return CanvasRenderer(canvas, levelled(canvas))
