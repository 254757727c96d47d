"""A mosaic's finite pictures: a mended window of its plane, and tiles that join each other."""

from dataclasses import replace

import numpy as np

from fastgen.draw.canvas.atlas import Atlas, Floats, Picture
from fastgen.draw.canvas.canvas import Canvas, shows
from fastgen.draw.canvas.description import Description
from fastgen.draw.canvas.features import blurred
from fastgen.draw.canvas.goals import Labels
from fastgen.draw.canvas.joining import join
from fastgen.draw.canvas.levelling import shades
from fastgen.draw.canvas.mend import mend
from fastgen.draw.canvas.renderer import CanvasRenderer, levelled
from fastgen.draw.mosaic.cells import BLOCK_CELLS
from fastgen.draw.mosaic.renderer import MosaicRenderer
from fastgen.errors import SettingsError
from fastgen.model.mosaic.mosaic import Mosaic
from fastgen.model.windows import Indices, Plane, Window

# Of a joining tile, in cells: the border that all share, and the least side.
BORDER, SMALLEST_JOINING = 2, 16
NARROWEST_BAND, TONE_REACH = 14, 12  # in cells
ODD_PRICE, BORDER_EFFORT = 4.0, 16


class Samples:
    def __init__(self, mosaic: Mosaic, endless: MosaicRenderer) -> None:
        self.endless, self.atlas = endless, Atlas([Picture.of(mosaic, tuple(endless.maps))])
        self.description = Description(self.atlas)
        self.borders: dict[Plane, tuple[Canvas, Floats]] = {}

    def mended(self, window: Window, plane: Plane, progress: bool) -> CanvasRenderer:
        canvas, shift = self.copied(window, plane)
        mend(canvas, self.description, plane.seeds[0], progress=progress)
        return CanvasRenderer(canvas, levelled(canvas), shift)

    def copied(self, window: Window, plane: Plane) -> tuple[Canvas, tuple[int, int]]:
        """The plane's own offsets, and where the plane's origin lies among them."""
        (moved, frame), level = self.endless.placed(window, plane), self.atlas.level
        # A closed axis is copied whole, and an open one from the window's first cell.
        y, x = (
            range(axis.period) if axis.period else range(span.start >> level << level, span.stop)
            for axis, span in zip(frame.plane.axes, moved, strict=True)
        )
        canvas = Canvas.empty(self.atlas, frame, len(x), len(y))
        cells = canvas.whole.moved(x.start >> level, y.start >> level)
        for block in cells.split(BLOCK_CELLS, BLOCK_CELLS):
            positions = self.endless.offsets.draw(block, frame) + frame.middles(block, level)
            canvas.positions[block.within(cells)] = positions + self.atlas.origins[0]
        corner = Window(cells.rows[:1], cells.columns[:1])
        anchor = frame.on_the_lattice(corner, level)[0, 0] - canvas.middles(canvas.whole)[0, 0]
        if (fixed := self.atlas.pictures[0].fixed_axis) is not None:
            anchor[fixed] = (x, y)[fixed].start
        canvas.anchor += anchor
        across = moved.columns.start - window.columns.start - x.start
        return canvas, (across, moved.rows.start - window.rows.start - y.start)

    def joining(self, window: Window, plane: Plane, progress: bool) -> CanvasRenderer:
        """A mended tile, whose border is the same for every seed."""
        if min(map(len, window)) < (least := SMALLEST_JOINING << self.atlas.level):
            raise SettingsError(f"joining tiles of this mosaic must be at least {least} px a side")
        shared, seed = replace(plane, seeds=(0,)), plane.seeds[0]
        border, tones = self.borders.get(shared) or self._border(window, shared)
        self.borders = {shared: (border, tones)}
        nothing = np.zeros_like(border.positions)
        canvas = replace(border, positions=nothing, pinned=shows(nothing))
        mend(canvas, self.description, seed, progress=progress)
        canvas.pinned = edge = _depths(canvas) < BORDER
        join(canvas, border.positions, self.description, seed)
        return CanvasRenderer(canvas, levelled(canvas, edge, tones))

    def _border(self, window: Window, plane: Plane) -> tuple[Canvas, Floats]:
        """A band round a tile, and its shades. All tiles show it, so it is made of the picture's
        blandest parts, and has the usual tone throughout."""
        (border, _), picture = self.copied(window, plane), self.atlas.pictures[0]
        depths, colours = _depths(border), picture.reduced(self.atlas.level)
        band = min(max(self.description.stone_width, NARROWEST_BAND), min(depths.shape) // 5)
        border.pinned = depths >= band + BORDER
        border.positions[border.pinned] = 0
        usual = colours.mean((0, 1))
        wanted = (1 - depths / band).clip(0)[..., None].astype(np.float32)
        price = ODD_PRICE * (0.1 if self.description.mortar else 1)  # seams in mortar are cheap
        goal = Labels(wanted, price * self.description.oddness, self.atlas)
        mend(border, self.description, 0, goal=goal, effort=BORDER_EFFORT)
        tones, edge = shades(border, border.pinned), (depths < BORDER + 2)[..., None]
        if not picture.is_ruled and not self.description.mortar:  # or joints would be evened too
            lean = (self.atlas.shade(border.positions) + tones - usual) * edge
            sums, counts = (blurred(one, TONE_REACH, (True, True)) for one in (lean, edge * 1.0))
            tones -= sums / counts.clip(1e-3)
        return border, tones


def _depths(canvas: Canvas) -> Indices:
    """Each cell's distance from the nearest edge that wraps."""
    edges = zip(canvas.from_the_edge(), canvas.wraps, strict=True)
    return np.asarray(np.minimum(*(at if wraps else at + 2**20 for at, wraps in edges)))
