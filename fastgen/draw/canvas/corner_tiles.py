"""Mended corner tiles (Lagae and Dutré 2006). Each point of a grid gets one of a few colours, and
each square shows the tile that was made for its four corners, so any colouring has no seam."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from fastgen.core.progress import progress_bar
from fastgen.draw.canvas import levelling
from fastgen.draw.canvas.atlas import Atlas, Flags, Floats
from fastgen.draw.canvas.canvas import Canvas, picked, shows
from fastgen.draw.canvas.features import blurred, whitening
from fastgen.draw.canvas.joining import join
from fastgen.draw.canvas.mend import mend
from fastgen.draw.canvas.samples import Samples
from fastgen.draw.jit import threads
from fastgen.draw.mosaic.frame import Frame
from fastgen.model.lattice import Phases
from fastgen.model.windows import Axis, Indices, Plane, Points, Window

COLOURS = 3
SIDE = 192  # in cells: three quarters of the exemplar's usual width
# In tiles a side: the mended picture from which all are cut. In a smaller one, neighbours overlap.
STOCK = 4
STOCK_EFFORT = 0.5  # where there is no mortar to find, more would only make larger clones
NARROWEST_BAND = 16  # in cells
CANDIDATES, STRIDE = 4096, 4  # for all cuts of a kind; they are compared at one cell in so many
BLUR = 2.5  # in cells
# Beside a pattern that the tiles share: what a step of tone at a border counts, and a part that
# stands out, before it is divided by how many kinds of that part there are.
MISMATCH, ODDNESS = 8, 50
BEAT_WEIGHTS = np.array([2.5, 5], np.float32)  # along the colours' two chief axes
POINT = Window.at(0, 0, 1, 1)

PAIRS = list(product(range(COLOURS), range(COLOURS)))
Parts = Sequence[tuple["_Cutout", int, int]]


class CornerTiles(NamedTuple):
    """A tile reaches from the middle of its first cell to that of its last, which the next tile
    shares. Its `sides` (2, 2), across and down, are pairs (x, y) of pixels.

    `offsets` (N, N, h, w, 2) lead from a pixel of the tile to the exemplar, and grey `shades`
    (N, N, h, w) are added. The first index is COLOURS times the colour of the bottom left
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

    def pasted(self, parts: Parts) -> Points:
        """What the `parts`, each moved by (x, y), show of its cells. The others are zero."""
        positions = np.zeros_like(self.positions)
        for other, x, y in parts:
            moved = other.at.moved(x, y)
            spans = zip(self.at, moved, strict=True)
            both = Window(*(range(max(a.start, b.start), min(a.stop, b.stop)) for a, b in spans))
            positions[both.within(self.at)] = other.positions[both.within(moved)]
        return positions


class _Cutter:
    """Cuts corners, edges and tiles from random parts of one mended picture, and joins them."""

    def __init__(self, samples: Samples, progress: bool) -> None:
        self.atlas, self.description = samples.atlas, samples.description
        self.picture, level = self.atlas.pictures[0], self.atlas.level
        self.frame, self.random = _frame(self.atlas), np.random.default_rng(0)
        self.height, self.width = (axis.ratio(level)[1] for axis in self.frame.plane.axes)
        band = max(self.description.stone_width, NARROWEST_BAND)
        self.band = max(min(band, min(self.height, self.width) // 8), 1)
        sides = STOCK * np.array([self.width, self.height]) << level
        plane = (
            Plane((0,)) if self.picture.is_ruled else Plane((0,), *map(Axis, sides.tolist()[::-1]))
        )
        self.stock, _ = samples.copied(Window.at(0, 0, *sides.tolist()), plane)
        effort = 1 if self.description.mortar or self.picture.lattice else STOCK_EFFORT
        mend(self.stock, self.description, 0, effort=effort, progress=progress)
        colours = self.picture.reduced(level)[..., : self.picture.maps[0].channels]
        tiles, self.usual = self.picture.tiles, colours.mean((0, 1))
        afar = blurred(colours - self.usual, STRIDE // 2, tiles)
        self.axes = whitening(afar)
        afar = afar @ self.axes[:, :2]
        # A beat shows by how far it stands above its own frequency's usual strength. Shades can
        # take out one of brightness, so hue counts for more.
        beats = (afar - 0.7 * blurred(afar, 2 * STRIDE, tiles)) * BEAT_WEIGHTS
        both = np.dstack([blurred(afar, STRIDE, tiles), beats])
        self.afar = self.atlas.laid_out([both], level).reshape(-1, 4)

    def cut(self, at: Window, every: Sequence[Parts]) -> list[_Cutout]:
        """One for each set of parts that it will meet. Each is the candidate that best suits those,
        and best cancels the ones before it, since what all have in common shows as a grid."""
        middles, level, cuts = self.frame.middles(at, self.atlas.level), self.atlas.level, []
        some, total = np.s_[::STRIDE, ::STRIDE], np.float32(0)
        blank = np.zeros(middles.shape[:2], bool)
        empty = _Cutout(self.atlas, self.frame, 0 * middles, blank, self.stock.anchor, at)
        for parts in every:
            shifts, shared = self._shifts(CANDIDATES // len(every)), empty.pasted(parts)[some]
            seen = self._positions(middles[some] + shifts[:, None, None])
            index, shared_index = (self.atlas.index(one, level) for one in (seen, shared))
            own, met = (self.afar.take(one, 0, mode="clip") for one in (index, shared_index))
            steps = np.square(own - met)[..., :2] * shows(shared)[..., None]
            costs = np.square(total + own[..., 2:]) + MISMATCH * steps
            odd = ODDNESS / len(every) * self.description.oddness.take(index, mode="clip")
            best = (costs.sum((1, 2, 3)) + odd.sum((1, 2))).argmin()
            total = total + own[best, ..., 2:]
            positions = self._positions(middles + shifts[best])
            cuts.append(replace(empty, positions=positions, pinned=blank.copy()))
        return cuts

    def _shifts(self, count: int) -> Points:
        sides = np.array(self.stock.pinned.shape[::-1]) << self.atlas.level
        low, high = (0, STOCK) if all(self.stock.wraps) else (0.25, STOCK - 1.25)
        shares = self.random.uniform(low, high, (count, 2)) / STOCK
        shifts = (sides * shares).astype(np.int64)
        if self.picture.lattice:
            shifts = Phases(self.picture.lattice).snap(shifts)
        if (fixed := self.picture.fixed_axis) is not None:
            shifts[:, fixed] = self.picture.size[fixed]
        return np.asarray(shifts, np.int32)

    def _positions(self, pixels: Points) -> Points:
        """What the stock shows at these."""
        level, sides = self.atlas.level, self.stock.pinned.shape
        rows, columns = ((pixels[..., 1 - n] >> level) % sides[n] for n in (0, 1))
        within = (pixels & 2**level - 1) - 2**level // 2
        return np.asarray(picked(self.stock.positions, (rows, columns)) + within)

    def joined(self, at: Window, pinned: Flags, every: Sequence[Parts], bar: Any) -> list[_Cutout]:
        """One for each set of parts, which it shows where it is `pinned`."""
        cuts, seeds = self.cut(at, every), self.random.integers(2**31, size=len(every)).tolist()

        def work(number: int) -> _Cutout:
            canvas = replace(cuts[number], pinned=pinned)
            join(canvas, canvas.pasted(every[number]), self.description, seeds[number])
            return canvas

        return threads.each(work, range(len(every)), bar.update)

    def edges(self, corners: list[_Cutout], x: int, y: int, bar: Any) -> dict[Any, _Cutout]:
        """For each pair of colours, from the corner at (0, 0) to that at (x, y)."""
        at = POINT.joined(POINT.moved(x, y)).grown(self.band)
        pinned = np.zeros(at.size[::-1], bool)
        for corner in (POINT, POINT.moved(x, y)):
            pinned[corner.grown(self.band).within(at)] = True
        every = [[(corners[a], 0, 0), (corners[b], x, y)] for a, b in PAIRS]
        return dict(zip(PAIRS, self.joined(at, pinned, every, bar), strict=True))


def corner_tiles(samples: Samples, progress: bool) -> CornerTiles:
    """First the corners, then the edges between them, then the tiles between those. Each begins
    with a wider band of its border than it must keep, so that its seams can go round stones."""
    cutter, count = _Cutter(samples, progress), len(PAIRS)
    width, height, picture = cutter.width, cutter.height, cutter.picture
    corners = cutter.cut(POINT.grown(2 * cutter.band), [[]] * COLOURS)
    border = np.pad(np.zeros((height - 1, width - 1), bool), 1, constant_values=True)
    with progress_bar("Joining tiles", 2 * count * (count + 1), shown=progress, delay=1) as bar:
        across, down = (cutter.edges(corners, *end, bar) for end in ((width, 0), (0, height)))
        every = [
            [
                (across[a, b], 0, 0),
                (across[c, d], 0, height),
                (down[a, c], 0, 0),
                (down[b, d], width, 0),
            ]
            for (c, d), (a, b) in product(PAIRS, PAIRS)
        ]
        tiles = cutter.joined(Window.at(0, 0, width + 1, height + 1), border, every, bar)
        shades = np.zeros((len(tiles), *border.shape), np.float32)
        if picture.levelled:
            level = partial(levelling.shades, fixed=border, grey=True)
            shades += np.stack(threads.each(level, tiles, bar.update))[..., 0]
    if picture.levelled and not (picture.is_ruled or cutter.description.mortar):  # it tints stones
        shown = sum(cutter.atlas.shade(tile.positions) for tile in tiles) / len(tiles)
        # A shade scales the whole colour, so undoing all of a pattern's brightness would leave one
        # in its hue. This undoes as much as a scale can.
        scaled = cutter.usual @ cutter.axes
        weights = cutter.axes @ scaled * picture.grey(cutter.usual) / (scaled @ scaled + 1e-6)
        shades -= _grid(np.asarray(shown)[..., : len(weights)] @ weights + shades.mean(0))
    offsets = np.stack([one.positions for one in tiles]) - tiles[0].in_place()
    shape = count, count, *border.shape
    return CornerTiles(cutter.frame.sides, offsets.reshape(*shape, 2), shades.reshape(shape))


def _grid(mean: Floats) -> Floats:
    """The shading (h, w) that the tiles have in common, from their `mean`. It shows from afar."""
    once = ndimage.gaussian_filter(mean[:-1, :-1] - mean.mean(), BLUR, mode="wrap")
    sharper = 2 * once - ndimage.gaussian_filter(once, BLUR, mode="wrap")
    return np.asarray(np.pad(sharper, (0, 1), "wrap"))


def _frame(atlas: Atlas) -> Frame:
    """A tile's sides are vectors of any lattice, and across a trim the exemplar's own side."""
    picture, usual = atlas.pictures[0], SIDE << atlas.level
    phases = Phases(picture.lattice) if picture.lattice else None
    lengths = np.arange(2 * SIDE // 3, 3 * SIDE // 2) << atlas.level

    def period(axis: int) -> int:
        if axis == picture.fixed_axis:
            return int(picture.size[axis])
        sides = np.outer(lengths, np.arange(2) == axis)
        bend = abs(phases.snap(sides) - sides).max(1) if phases else 0
        return int(lengths[np.argmin(2 * bend + abs(lengths - usual))])

    return Frame.of(Plane((0,), Axis(period(1)), Axis(period(0))), phases)
