"""Drawing a finished canvas."""

import numpy as np

from fastgen.draw.canvas.atlas import Atlas, Flags, Picture
from fastgen.draw.canvas.canvas import Canvas, picked
from fastgen.draw.canvas.levelling import shades
from fastgen.draw.mosaic.cells import CellRenderer
from fastgen.draw.mosaic.frame import Frame
from fastgen.draw.mosaic.shading import Shades
from fastgen.draw.mosaic.source import Source
from fastgen.images.write import whole_numbers
from fastgen.model.windows import Indices, Plane, Points, Window, indices

MARGIN = 2  # in cells, between pictures


def levelled(
    canvas: Canvas, fixed: Flags | None = None, given: Shades | None = None
) -> Shades | None:
    """The shades that its first picture allows. By default the pinned cells are `fixed`."""
    if not canvas.atlas.pictures[0].levelled:
        return None
    return shades(canvas, canvas.pinned if fixed is None else fixed, given=given)


class CanvasRenderer(CellRenderer):
    """Pixel (0, 0) of the plane is the canvas's pixel `shift`, a pair (x, y)."""

    def __init__(
        self, canvas: Canvas, added: Shades | None = None, shift: tuple[int, int] = (0, 0)
    ) -> None:
        self.canvas, self.added, self.shift, atlas = canvas, added, shift, canvas.atlas
        first, *others = atlas.pictures
        pixels, origins = first.pixels, np.zeros((1, 2), np.int32)
        if others:
            close = Atlas(atlas.pictures, MARGIN)
            pixels = close.laid_out([one.pixels for one in atlas.pictures], 0)
            origins = close.origins
        self.maps = first.maps if first.unit_normals else ()
        self.level, blends = atlas.level, all(one.blends for one in atlas.pictures)
        self.source = Source(pixels, self.level, first.tiles, blends)
        self.shown = canvas.positions + (origins - atlas.origins)[atlas.owners(canvas.positions)]

    def picture(self, size: Indices) -> Picture:
        """All that it draws."""
        maps = self.canvas.atlas.pictures[0].maps
        drawn = self.draw(Window.at(0, 0, *size.tolist()), Plane((0,)))
        return Picture(whole_numbers(drawn, maps), maps, self.level)

    def placed(self, window: Window, plane: Plane) -> tuple[Window, Frame]:
        return window.moved(*self.shift), self.canvas.frame

    def cells(self, cells: Window, frame: Frame, shaded: bool) -> tuple[Points, Shades | None]:
        """Beyond an edge that does not wrap, the offsets at that edge go on."""
        own = self.canvas.cells(cells)
        rows, columns = (
            indices(span) if wraps else inside.ravel()
            for span, inside, wraps in zip(cells, own, self.canvas.wraps, strict=True)
        )
        down, across = frame.middles_of(rows, columns, self.level)
        offsets = picked(self.shown, own) - down.astype(np.int32) - across.astype(np.int32)
        return offsets, picked(self.added, own) if shaded and self.added is not None else None
