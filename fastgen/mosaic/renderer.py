"""From offsets to pixels: the exemplar is read at the four nearest cells' offsets, and blended."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fastgen.generators.noise import stream_keys
from fastgen.generators.plane import Axis, Indices, Plane, Window, indices
from fastgen.images.maps import Map, with_unit_normals
from fastgen.mosaic.frame import Frame, Points
from fastgen.mosaic.mosaic import Mosaic
from fastgen.mosaic.neighbourhoods import box_sums, padded
from fastgen.mosaic.offsets import Offsets

# (H, W, C) of uint8 or uint16.
Pixels = NDArray[Any]
GRID_STREAMS = (2004, 2005)
BLOCK_CELLS, PIECE_PIXELS = 768, 2**18
SHARES = 16


class Between(NamedTuple):
    """Pixels lie `share` / SHARES of the way from the middle of a cell to that of the next."""

    cell: Indices
    share: Indices

    @classmethod
    def of(cls, axis: Axis, span: range, level: int) -> "Between":
        pixels, cells = axis.ratio(level)
        cell, part = np.divmod((2 * indices(span) + 1) * cells - pixels, 2 * pixels)
        return cls(cell, (part * SHARES + pixels) // (2 * pixels))

    @property
    def nearest(self) -> Indices:
        return self.cell + (2 * self.share > SHARES)


class MosaicRenderer:
    """It always draws on the CPU, and hands the result to `device`."""

    def __init__(self, mosaic: Mosaic, maps: Sequence[Map], device: torch.device) -> None:
        self.offsets, self.spec = Offsets(mosaic.tables, mosaic.lattice), mosaic.tables.spec
        self.maps, self.device, pixels = maps, device, mosaic.pixels
        self.channels, self.white = pixels.shape[2], np.iinfo(pixels.dtype).max
        self.margin = 3 << self.spec.working_level
        # NumPy gathers quickest what is a power of two bytes long.
        spare = 2 ** (self.channels - 1).bit_length() - self.channels
        wide = padded(np.pad(pixels, ((0, 0), (0, 0), (0, spare))), self.margin, self.spec.tiles)
        self.strides, self.source = np.array([1, wide.shape[1]]), wide.reshape(-1, wide.shape[2])
        self.working = self._working(pixels)
        radius = self.spec.feather
        self.smooth = _tent(padded(self.working, 2 * radius, self.spec.tiles), radius)

    def _working(self, pixels: Pixels) -> NDArray[np.int32]:
        """Means over the cells of the working size, in 1/4096 of white."""
        cell, (height, width) = 2**self.spec.working_level, pixels.shape[:2]
        rows, columns = np.arange(0, height, cell), np.arange(0, width, cell)
        sums = np.add.reduceat(np.add.reduceat(pixels, rows, 0, np.uint32), columns, 1, np.int64)
        counts = np.outer(np.diff(rows, append=height), np.diff(columns, append=width))
        return np.asarray(sums * 4096 // (counts[..., None] * self.white), np.int32)

    def draw(self, window: Window, plane: Plane) -> Tensor:
        """Pixels (C, H, W) in [0, 1], for a plane of one seed."""
        pixels = torch.empty(self.channels, *map(len, window), dtype=torch.float32, device="cpu")
        for block, frame, cells, offsets, inside in self._blocks(window, plane):
            shading = self._shading(offsets, cells, frame)
            cells, offsets = (
                cells.grown(-2 * self.spec.feather),
                _trimmed(offsets, 2 * self.spec.feather),
            )
            for piece in block.split(
                max(PIECE_PIXELS // len(block.columns), 1), len(block.columns)
            ):
                out = pixels[(..., *inside)][(..., *piece.within(block))]
                self._draw_piece(out, piece, frame, cells, offsets, shading)
        return pixels.to(self.device)

    def positions(self, window: Window, plane: Plane) -> Tensor:
        """The exemplar's pixel (2, H, W), x then y, that counts most at each of the window's."""
        found = np.empty((*map(len, window), 2), np.int32)
        for block, frame, cells, offsets, inside in self._blocks(window, plane):
            y, x = self._between(block, frame, cells)
            down, across = frame.places(*map(indices, block))
            found[inside] = offsets[y.nearest[:, None], x.nearest] + (down + across).astype(
                np.int32
            )
        size = np.array(self.spec.size, np.int32)
        found = found % (size if self.spec.tiles else 2 * size)
        return (
            torch.from_numpy(np.minimum(found, 2 * size - 1 - found))
            .permute(2, 0, 1)
            .to(self.device)
        )

    def _blocks(
        self, window: Window, plane: Plane
    ) -> Iterator[tuple[Window, Frame, Window, Points, tuple[slice, slice]]]:
        """Parts of the window, each with the offsets of the cells about it."""
        level, frame = self.spec.working_level, self.offsets.frame(plane)
        # Each seed has its own grid of cells, so that no coordinate is special.
        x, y = (
            int(stream_keys(plane.seeds, s)[0]) % 2**self.spec.start_level for s in GRID_STREAMS
        )
        moved = Window.at(window.columns[0] + x, window.rows[0] + y, *map(len, window[::-1]))
        height = min(len(window.rows), BLOCK_CELLS << level)
        for block in moved.split(height, (BLOCK_CELLS << level) ** 2 // max(height, 64 << level)):
            rows, columns = (one.cell for one in self._between(block, frame, Window.at(0, 0, 0, 0)))
            cells = Window(*(range(c[0], c[-1] + 2) for c in (rows, columns)))
            cells = cells.grown(2 * self.spec.feather)
            yield block, frame, cells, self.offsets.draw(cells, frame), block.within(moved)

    def _between(self, window: Window, frame: Frame, cells: Window) -> list[Between]:
        """Along y and x, counted from the first of `cells`."""
        level = self.spec.working_level
        each = (
            Between.of(axis, span, level)
            for axis, span in zip(frame.plane.axes, window, strict=True)
        )
        return [Between(one.cell - c.start, one.share) for one, c in zip(each, cells, strict=True)]

    def _shading(self, offsets: Points, cells: Window, frame: Frame) -> Tensor | None:
        """What to add (C, h, w) so that shades fade across seams (Burt and Adelson 1983): the
        mosaic blurred, less the mosaic of the blurred exemplar. Far from a seam it is 0."""
        if not (radius := self.spec.feather):
            return None
        places = self.offsets.tables.place_of(
            offsets + frame.middles(cells, self.spec.working_level)
        )
        own = self.smooth.reshape(-1, self.channels).take(_trimmed(places, 2 * radius), 0)
        gaps = _tent(self.working.reshape(-1, self.channels).take(places, 0), radius) - own
        return torch.from_numpy(np.moveaxis(gaps, 2, 0).astype(np.float32, order="C")) / 4096

    def _draw_piece(
        self,
        out: Tensor,
        piece: Window,
        frame: Frame,
        cells: Window,
        offsets: Points,
        shading: Tensor | None,
    ) -> None:
        y, x = self._between(piece, frame, cells)
        if not self.spec.blends:
            y, x = (Between(one.cell, SHARES * (one.nearest - one.cell)) for one in (y, x))
        top, bottom = y.cell[0], y.cell[-1] + 2
        row = y.cell - top
        down, across = (
            (part @ self.strides).astype(np.int32) for part in frame.places(*map(indices, piece))
        )
        starts = (offsets[top:bottom] + self.margin) @ self.strides.astype(np.int32)
        places = down + across
        first = starts.take(x.cell, 1).take(row, 0) + places
        values = torch.from_numpy(self.source.take(first, 0, mode="clip"))
        drawn = values.permute(2, 0, 1)[: self.channels].to(
            torch.float32, memory_format=torch.contiguous_format
        )
        own = starts[:-1, :-1]
        mixed = (own != starts[1:, :-1]) | (own != starts[:-1, 1:]) | (own != starts[1:, 1:])
        seams = np.flatnonzero(mixed.take(x.cell, 1).take(row, 0))
        i, j = np.divmod(seams, len(x.cell))
        corner, at = row.take(i) * starts.shape[1] + x.cell.take(j), places.take(seams)
        blend = np.zeros((self.source.shape[1], len(seams)), np.float32)
        v, u = (one.share.astype(np.float32).take(n) / SHARES for one, n in ((y, i), (x, j)))
        for below, right in np.ndindex(2, 2):
            read = self.source.take(
                starts.take(corner + below * starts.shape[1] + right) + at, 0, mode="clip"
            )
            blend += read.T.astype(np.float32, order="C") * (
                (v if below else 1 - v) * (u if right else 1 - u)
            )
        for plane, blended in zip(drawn.numpy(), blend, strict=False):
            plane.ravel()[seams] = blended
        drawn /= self.white
        if shading is not None:
            drawn += _interpolated(shading[:, top:bottom], Between(row, y.share), x)
        torch.clamp(with_unit_normals(drawn, self.maps), 0, 1, out=out)


def _interpolated(cells: Tensor, y: Between, x: Between) -> Tensor:
    """Exact, since values and shares are short binary fractions."""
    for dim, (cell, share) in ((2, x), (1, y)):
        before, part = torch.from_numpy(cell), torch.from_numpy(share).to(cells) / SHARES
        cells = cells.index_select(dim, before).lerp_(
            cells.index_select(dim, before + 1), part if dim == 2 else part[:, None]
        )
    return cells


def _tent(maps: NDArray[Any], radius: int) -> NDArray[np.int32]:
    """Two box blurs, which take 2 `radius` off each edge."""
    area = (2 * radius + 1) ** 2
    return np.ascontiguousarray(box_sums(box_sums(maps, radius) // area, radius) // area)


def _trimmed(maps: NDArray[Any], margin: int) -> NDArray[Any]:
    return maps[margin : maps.shape[0] - margin, margin : maps.shape[1] - margin]
