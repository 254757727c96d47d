"""Mended corner tiles (Lagae and Dutré 2006). Each point of a grid gets one of a few colours, and
each square shows the tile that was made for its four corners, so any colouring has no seam."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fastgen.core.progress import progress_bar
from fastgen.draw.canvas import levelling
from fastgen.draw.canvas.atlas import Atlas, Floats
from fastgen.draw.canvas.canvas import Canvas
from fastgen.draw.canvas.goals import Joined
from fastgen.draw.canvas.mend import mend
from fastgen.draw.canvas.samples import Samples
from fastgen.draw.mosaic.frame import Frame
from fastgen.model.lattice import Phases
from fastgen.model.windows import Axis, Indices, Plane, Points, Window

COLOURS = 3
SIDE = 128  # in cells: half of the exemplar's usual width
EFFORT = 0.8
STOCK = 4  # in tiles a side: the mended picture from which all are cut
OWN_PRICE = 0.02
CANDIDATES = 24  # for each corner
BLUR = 5  # in cells
POINT = Window.at(0, 0, 1, 1)

PAIRS = list(product(range(COLOURS), range(COLOURS)))


class CornerTiles(NamedTuple):
    """A tile reaches from the middle of its first cell to that of its last, which the next tile
    shares. Its `sides` (2, 2), across and down, are pairs (x, y) of pixels.

    `offsets` (N, N, h, w, 2) lead from a pixel of the tile to the exemplar, and `shades`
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


class _Cutter:
    """Cuts corners, edges and tiles from random parts of one mended picture, and joins them."""

    def __init__(self, samples: Samples, progress: bool) -> None:
        self.atlas, self.description = samples.atlas, samples.description
        self.picture, level = self.atlas.pictures[0], self.atlas.level
        self.frame, self.random = _frame(self.atlas), np.random.default_rng(0)
        self.height, self.width = (axis.ratio(level)[1] for axis in self.frame.plane.axes)
        self.band = max(min(self.description.stone_width, min(self.height, self.width) // 8), 1)
        sides = STOCK * np.array([self.width, self.height]) << level
        self.stock, _ = samples.copied(Window.at(0, 0, *sides.tolist()), Plane((0,)))
        mend(self.stock, self.description, 0, progress=progress)
        self.colours = self.atlas.laid_out([self.picture.reduced(level)], level)

    def cut(self, at: Window) -> _Cutout:
        stock, level = self.stock, self.atlas.level
        sides = np.array(stock.pinned.shape[::-1]) << level
        shift = (sides * self.random.uniform(1 / STOCK / 2, 1 - 1.5 / STOCK, 2)).astype(np.int64)
        if self.picture.lattice:
            shift = Phases(self.picture.lattice).snap(shift)
        if (fixed := self.picture.fixed_axis) is not None:
            shift[fixed] = self.picture.size[fixed]
        pixels = (self.frame.middles(at, level) + shift).clip(0, sides - 1)
        columns, rows = np.moveaxis(pixels >> level, 2, 0)
        within = pixels % 2**level - 2**level // 2
        positions = np.asarray(stock.positions[rows, columns] + within, np.int32)
        pinned = np.zeros(rows.shape, bool)
        return _Cutout(self.atlas, self.frame, positions, pinned, stock.anchor, at)

    def joined(self, canvas: _Cutout, parts: Iterable[tuple[_Cutout, int, int]]) -> _Cutout:
        """It keeps its own content where it can, or what it shares would spread over it."""
        own = Joined(canvas.positions.copy(), np.full(canvas.pinned.shape, OWN_PRICE, np.float32))
        for part in parts:
            canvas.paste(*part)
        seed = int(self.random.integers(2**31))
        mend(canvas, self.description, seed, goal=own, effort=EFFORT, fewest_moves=12)
        return canvas

    def corners(self) -> list[_Cutout]:
        """A third of all corners show each, so those are chosen that stand out least."""
        usual = self.picture.reduced(self.atlas.level).mean((0, 1))

        def contrast(canvas: _Cutout) -> float:
            return float(np.square(_from_afar(self.shown(canvas), False) - usual).mean())

        at = POINT.grown(2 * self.band)
        return [
            min((self.cut(at) for _ in range(CANDIDATES)), key=contrast) for _ in range(COLOURS)
        ]

    def edge(self, first: _Cutout, last: _Cutout, x: int, y: int) -> _Cutout:
        """From the corner at (0, 0) to that at (x, y)."""
        canvas = self.cut(POINT.joined(POINT.moved(x, y)).grown(self.band))
        for corner in (POINT, POINT.moved(x, y)):
            canvas.pinned[corner.grown(self.band).within(canvas.at)] = True
        return self.joined(canvas, [(first, 0, 0), (last, x, y)])

    def tile(self, top: _Cutout, bottom: _Cutout, left: _Cutout, right: _Cutout) -> _Cutout:
        canvas = self.cut(Window.at(0, 0, self.width + 1, self.height + 1))
        canvas.pinned[:] = np.minimum(*canvas.from_the_edge()) == 0
        edges = (top, 0, 0), (bottom, 0, self.height), (left, 0, 0), (right, self.width, 0)
        return self.joined(canvas, edges)

    def shown(self, canvas: _Cutout) -> Floats:
        """The mean colour (h, w, C) of each cell."""
        index = self.atlas.index(canvas.positions, self.atlas.level)
        return np.asarray(
            self.colours.reshape(-1, self.colours.shape[2]).take(index, 0, mode="clip")
        )


def corner_tiles(samples: Samples, progress: bool) -> CornerTiles:
    """First the corners, then the edges between them, then the tiles between those. Each begins
    with a wider band of its border than it must keep, so that its seams can go round stones."""
    cutter, tiles = _Cutter(samples, progress), []
    corners = cutter.corners()
    across, down = (
        {(a, b): cutter.edge(corners[a], corners[b], *end) for a, b in PAIRS}
        for end in ((cutter.width, 0), (0, cutter.height))
    )
    with progress_bar("Joining tiles", len(PAIRS) ** 2, shown=progress, delay=1) as bar:
        for (c, d), (a, b) in product(PAIRS, PAIRS):
            tiles.append(cutter.tile(across[a, b], across[c, d], down[a, c], down[b, d]))
            bar.update()
    offsets = np.stack([tile.positions - tile.in_place() for tile in tiles])
    shown = np.stack([cutter.shown(tile) for tile in tiles])
    shades = np.zeros_like(shown)
    if cutter.picture.levelled:
        shades += [levelling.shades(tile, tile.pinned) for tile in tiles]
        if not cutter.picture.lattice and cutter.picture.fixed_axis is None:
            shades -= _grid(shown + shades)
    square = len(PAIRS), len(PAIRS), *offsets.shape[1:3], -1
    return CornerTiles(cutter.frame.sides, offsets.reshape(square), shades.reshape(square))


def _grid(colours: Floats) -> Floats:
    """The shading (h, w, C) that the tiles (N, h, w, C) have in common. It shows from afar."""
    common = _from_afar(colours.mean(0)[:-1, :-1], True)
    return np.pad(common - common.mean((0, 1)), [(0, 1), (0, 1), (0, 0)], "wrap")


def _from_afar(colours: Floats, wraps: bool) -> Floats:
    modes = "wrap" if wraps else "reflect"
    return np.asarray(ndimage.gaussian_filter(colours, BLUR, mode=modes, axes=(0, 1)))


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
