"""From cells' offsets to pixels, in bounded memory."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastgen.draw.jit import compiler
from fastgen.draw.mosaic.frame import Frame
from fastgen.draw.mosaic.shading import Shades, interpolated
from fastgen.draw.mosaic.source import Between, Source
from fastgen.images.maps import Map, Pixels
from fastgen.images.normals import finish_pixels
from fastgen.model.windows import Indices, Plane, Points, Window, indices

BLOCK_CELLS, PIECE_PIXELS = 768, 2**18


class Piece(NamedTuple):
    """Some rows of a picture, at `inside`, with the offsets and any shading of their cells."""

    coordinates: tuple[Indices, Indices]
    inside: tuple[slice, slice]
    y: Between
    x: Between
    offsets: Points
    shading: Shades | None


class CellRenderer(ABC):
    """Draws from a `source`, and makes unit vectors of the normals among its `maps`."""

    source: Source
    maps: Sequence[Map]

    @abstractmethod
    def placed(self, window: Window, plane: Plane) -> tuple[Window, Frame]:
        """Where the window lies on the grid of cells."""

    @abstractmethod
    def cells(self, cells: Window, frame: Frame, shaded: bool) -> tuple[Points, Shades | None]:
        """Their offsets (h, w, 2), and what is added to them (h, w, C)."""

    def draw(self, window: Window, plane: Plane) -> Pixels:
        """Pixels (C, H, W) in [0, 1], for a plane of one seed."""
        pixels = np.empty((self.source.channels, *map(len, window)), np.float32)
        for piece in self._pieces(window, plane, shaded=True):
            pixels[(..., *piece.inside)] = finish_pixels(self._read(piece), self.maps)
        return pixels

    def positions(self, window: Window, plane: Plane) -> Points:
        """The exemplar's pixel (2, H, W), x then y, that counts most at each of the window's."""
        found = np.empty((*map(len, window), 2), np.int32)
        for piece in self._pieces(window, plane, shaded=False):
            offsets = piece.offsets[piece.y.nearest[:, None], piece.x.nearest]
            found[piece.inside] = offsets + np.add(*piece.coordinates).astype(np.int32)
        size = self.source.size
        found %= np.where(self.source.tiles, size, 2 * size)
        np.minimum(found, 2 * size - 1 - found, out=found)
        return found.transpose(2, 0, 1)

    def _read(self, piece: Piece) -> Pixels:
        where = piece.offsets, piece.y, piece.x, piece.coordinates
        if compiler.usable():
            from fastgen.draw.mosaic.kernels.blend import blended

            return blended(self.source, *where, piece.shading)
        drawn = self.source.read(*where)
        if piece.shading is not None:
            drawn += interpolated(piece.shading, piece.y, piece.x)
        return drawn

    def _pieces(self, window: Window, plane: Plane, shaded: bool) -> Iterator[Piece]:
        """Offsets have wide margins, so they are drawn for a whole block of pieces."""
        (moved, frame), level = self.placed(window, plane), self.source.level
        (down, across), side = frame.plane.axes, BLOCK_CELLS << level
        height = min(len(window.rows), side)
        for block in moved.split(height, side**2 // max(height, 64 << level)):
            columns, x = Between.of(across, block.columns, level).cut()
            cell_rows, width = Between.of(down, block.rows, level).cells, len(block.columns)
            cells = Window(cell_rows, range(columns.start, columns.stop))
            offsets, shades = self.cells(cells, frame, shaded)
            for piece in block.split(max(PIECE_PIXELS // width, 1), width):
                rows, y = Between.of(down, piece.rows, level, cell_rows.start).cut()
                own = None if shades is None else shades[rows]
                coordinates = frame.coordinates(*map(indices, piece))
                yield Piece(coordinates, piece.within(moved), y, x, offsets[rows], own)
