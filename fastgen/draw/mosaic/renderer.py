"""Drawing windows of a mosaic, of any size, in bounded memory."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastgen.draw.jit import compiler
from fastgen.draw.mosaic.frame import Frame
from fastgen.draw.mosaic.offsets import Offsets
from fastgen.draw.mosaic.shading import Shades, Shading, interpolated
from fastgen.draw.mosaic.source import Between, Source
from fastgen.images.maps import Map, Pixels
from fastgen.images.normals import finish_pixels
from fastgen.model.mosaic.mosaic import Mosaic
from fastgen.model.noise import stream_keys
from fastgen.model.windows import Indices, Plane, Points, Window, indices

GRID_STREAMS = (2004, 2005)
BLOCK_CELLS, PIECE_PIXELS = 768, 2**18


class Piece(NamedTuple):
    """Some rows of a picture, at `inside`, with the offsets and any shading of their cells."""

    window: Window
    inside: tuple[slice, slice]
    y: Between
    x: Between
    offsets: Points
    shading: Shades | None


class MosaicRenderer:
    def __init__(self, mosaic: Mosaic, maps: Sequence[Map]) -> None:
        self.offsets, self.spec = Offsets(mosaic.tables, mosaic.lattice), mosaic.tables.spec
        self.maps, self.source = maps, Source(mosaic.pixels, self.spec)
        self.shading = Shading(mosaic.pixels, self.spec) if self.spec.feather else None

    def draw(self, window: Window, plane: Plane) -> Pixels:
        """Pixels (C, H, W) in [0, 1], for a plane of one seed."""
        shape, frame = (self.source.channels, *map(len, window)), self.offsets.frame(plane)
        pixels = np.empty(shape, np.float32)
        for piece in self._pieces(window, frame, self.shading):
            drawn = self._read(piece, frame.coordinates(*map(indices, piece.window)))
            pixels[(..., *piece.inside)] = finish_pixels(drawn, self.maps)
        return pixels

    def positions(self, window: Window, plane: Plane) -> Points:
        """The exemplar's pixel (2, H, W), x then y, that counts most at each of the window's."""
        found, frame = np.empty((*map(len, window), 2), np.int32), self.offsets.frame(plane)
        for piece in self._pieces(window, frame, None):
            coordinates = np.add(*frame.coordinates(*map(indices, piece.window))).astype(np.int32)
            found[piece.inside] = (
                piece.offsets[piece.y.nearest[:, None], piece.x.nearest] + coordinates
            )
        size = np.array(self.spec.size, np.int32)
        found %= size if self.spec.tiles else 2 * size
        return np.minimum(found, 2 * size - 1 - found, out=found).transpose(2, 0, 1)

    def _read(self, piece: Piece, coordinates: tuple[Indices, Indices]) -> Pixels:
        if compiler.usable():
            from fastgen.draw.mosaic.kernels.blend import blended

            return blended(self.source, piece.offsets, piece.y, piece.x, coordinates, piece.shading)
        drawn = self.source.read(piece.offsets, piece.y, piece.x, coordinates)
        if piece.shading is not None:
            drawn += interpolated(piece.shading, piece.y, piece.x)
        return drawn

    def _pieces(self, window: Window, frame: Frame, shading: Shading | None) -> Iterator[Piece]:
        """Offsets have wide margins, so they are drawn for a whole block of pieces."""
        level, (down, across) = self.spec.working_level, frame.plane.axes
        moved, side = self._on_its_grid(window, frame.plane), BLOCK_CELLS << level
        height = min(len(window.rows), side)
        for block in moved.split(height, side**2 // max(height, 64 << level)):
            columns, x = Between.of(across, block.columns, level).cut()
            cells = Window(
                Between.of(down, block.rows, level).cells, range(columns.start, columns.stop)
            )
            offsets, shades = self._cells(cells, frame, shading)
            for piece in block.split(
                max(PIECE_PIXELS // len(block.columns), 1), len(block.columns)
            ):
                rows, y = Between.of(down, piece.rows, level, cells.rows.start).cut()
                own = None if shades is None else shades[rows]
                yield Piece(piece, piece.within(moved), y, x, offsets[rows], own)

    def _on_its_grid(self, window: Window, plane: Plane) -> Window:
        """Each seed moves the grid of cells, so that no coordinate is special."""
        keys = (int(stream_keys(plane.seeds, stream)[0]) for stream in GRID_STREAMS)
        x, y = (key % 2**self.spec.start_level for key in keys)
        rows, columns = window
        return Window.at(columns.start + x, rows.start + y, len(columns), len(rows))

    def _cells(
        self, cells: Window, frame: Frame, shading: Shading | None
    ) -> tuple[Points, Shades | None]:
        if not shading:
            return self.offsets.draw(cells, frame), None
        wide = cells.grown(shading.margin)
        offsets = self.offsets.draw(wide, frame)
        positions = offsets + frame.middles(wide, self.spec.working_level)
        return offsets[cells.within(wide)], shading.of(self.offsets.tables.texel_of(positions))
