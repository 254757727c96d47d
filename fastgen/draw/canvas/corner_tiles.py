"""Mended corner tiles (Lagae and Dutré 2006). Each point of a grid gets one of a few colours, and
each square shows the tile that was made for its four corners, so any colouring has no seam."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from fastgen.core.progress import progress_bar
from fastgen.draw.canvas.atlas import Atlas, Floats
from fastgen.draw.canvas.canvas import Canvas
from fastgen.draw.canvas.description import Description
from fastgen.draw.canvas.mend import mend
from fastgen.draw.canvas.renderer import levelled
from fastgen.draw.mosaic.frame import Frame
from fastgen.model.lattice import Phases
from fastgen.model.windows import Axis, Indices, Plane, Points, Window

COLOURS = 3
SIDE = 128  # in cells: half of the exemplar's usual width
EFFORT = 0.7


class CornerTiles(NamedTuple):
    """A tile reaches from the middle of its first cell to that of its last, which the next tile
    shares. Its `sides` (2, 2), across and down, are pairs (x, y) of pixels.

    `offsets` (N, N, h, w, 2) lead from a place in the tile to the exemplar, and `shades`
    (N, N, h, w, C) are added. The first index is COLOURS times the colour of the bottom left
    corner, plus that of the bottom right. The second is the same for the top corners."""

    sides: Indices
    offsets: Points
    shades: Floats


@dataclass
class _Cutout(Canvas):
    """The cells `at` a window of a tile's frame. It does not wrap."""

    at: Window

    @property
    def wraps(self) -> tuple[bool, bool]:
        return False, False

    def middles(self, window: Window) -> Points:
        return super().middles(window.moved(self.at.columns.start, self.at.rows.start))

    def paste(self, other: "_Cutout", x: int, y: int) -> None:
        moved = other.at.moved(x, y)
        spans = zip(self.at, moved, strict=True)
        both = Window(*(range(max(a.start, b.start), min(a.stop, b.stop)) for a, b in spans))
        self.positions[both.within(self.at)] = other.positions[both.within(moved)]


def corner_tiles(description: Description, progress: bool) -> CornerTiles:
    """First the corners, then the edges between them, then the tiles between those. Each begins
    with more of its border than it must keep, so that its seams can go round stones."""
    atlas, frame = description.atlas, _frame(description.atlas)
    height, width = (axis.ratio(atlas.level)[1] for axis in frame.plane.axes)
    band = max(min(description.stone_width + 2, min(height, width) // 5), 1)
    seeds, colours = iter(range(2**31)), range(COLOURS)

    def mended(at: Window, parts: Iterable[tuple[_Cutout, int, int]], kept: int) -> _Cutout:
        """What lies within `kept` cells of a corner, or without `kept` the outline, is pinned."""
        shape = len(at.rows), len(at.columns)
        positions, anchor = np.zeros((*shape, 2), np.int32), atlas.origins[0].astype(np.int64)
        canvas = _Cutout(atlas, frame, positions, np.zeros(shape, bool), anchor, at)
        for part, across, down in parts:
            canvas.paste(part, across * width, down * height)
            if kept:
                corner = Window.at(across * width, down * height, 1, 1).grown(kept)
                canvas.pinned[corner.within(at)] = True
            else:
                canvas.pinned[:] = np.minimum(*canvas.from_the_edge()) == 0
        mend(canvas, description, next(seeds), effort=EFFORT, fewest_moves=4)
        return canvas

    point, pairs = Window.at(0, 0, 1, 1), list(product(colours, colours))
    corners = [mended(point.grown(2 * band), [], band) for _ in colours]
    across, down = (
        {
            (a, b): mended(
                Window.at(0, 0, x * width + 1, y * height + 1).grown(band),
                [(corners[a], 0, 0), (corners[b], x, y)],
                band,
            )
            for a, b in pairs
        }
        for x, y in ((1, 0), (0, 1))
    )
    whole, shape = Window.at(0, 0, width + 1, height + 1), (len(pairs), len(pairs))
    offsets = np.zeros((*shape, height + 1, width + 1, 2), np.int32)
    shades = np.zeros((*offsets.shape[:4], atlas.pictures[0].pixels.shape[2]), np.float32)
    with progress_bar("Mending tiles", len(pairs) ** 2, shown=progress, delay=1) as bar:
        for row, column in np.ndindex(shape):
            bottom, top = pairs[row], pairs[column]
            edges = [(across[top], 0, 0), (across[bottom], 0, 1)]
            edges += [(down[top[side], bottom[side]], side, 0) for side in (0, 1)]
            tile = mended(whole, edges, 0)
            offsets[row, column] = tile.positions - tile.middles(whole) - atlas.origins[0]
            if (added := levelled(tile)) is not None:
                shades[row, column] = added
            bar.update()
    return CornerTiles(frame.sides, offsets, shades)


def _frame(atlas: Atlas) -> Frame:
    """A tile's sides are vectors of any lattice, and across a trim the exemplar's own side."""
    picture, usual = atlas.pictures[0], SIDE << atlas.level
    phases = Phases(picture.lattice) if picture.lattice else None
    lengths = np.arange(3 * SIDE // 4, 2 * SIDE) << atlas.level

    def period(axis: int) -> int:
        if axis == picture.fixed_axis:
            return int(picture.size[axis])
        sides = np.outer(lengths, np.arange(2) == axis)
        bend = abs(phases.snap(sides) - sides).max(1) if phases else 0
        return int(lengths[np.argmin(2 * bend + abs(lengths - usual))])

    return Frame.of(Plane((0,), Axis(period(1)), Axis(period(0))), phases)
