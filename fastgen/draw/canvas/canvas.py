"""The cells of a finite picture, and the position in an atlas that each one shows."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from fastgen.draw.canvas import MOST_CELLS
from fastgen.draw.canvas.atlas import MARGIN, Atlas, Flags, Floats
from fastgen.draw.mosaic.frame import Frame, as_one_number
from fastgen.errors import SettingsError
from fastgen.model.lattice import Phases
from fastgen.model.mosaic.spec import Tiles
from fastgen.model.windows import Axis, Indices, Plane, Points, Window, indices

RIGHT, LEFT, DOWN, UP = range(4)  # the opposite of a direction is that xor 1
# Each cell and the next, across and then down.
PAIRS = (np.s_[:, :-1], np.s_[:, 1:]), (np.s_[:-1, :], np.s_[1:, :])


class Part(NamedTuple):
    """A `window` of a canvas, which may reach round its edge: the `cells` that it picks, their
    coordinates `middles` (h, w, 2), and the `positions` (h, w, 2) that they show."""

    window: Window
    cells: tuple[Indices, Indices]
    middles: Points
    positions: Points


@dataclass
class Canvas:
    """`positions` (h, w, 2) are what the cells' middles show; zeros are yet to be filled.
    `pinned` (h, w) cells never change. With a lattice, a cell shows the phase of its coordinates
    plus `anchor`. Along a closed axis of the `frame`'s plane, the canvas wraps."""

    atlas: Atlas
    frame: Frame
    positions: Points
    pinned: Flags
    anchor: Indices

    @classmethod
    def plain(cls, atlas: Atlas, size: Indices, wraps: Tiles, bent: bool = False) -> "Canvas":
        """An empty one of that width and height. Its coordinates are its own pixels, unless they
        are `bent` to close a lattice."""
        x, y = (Axis(side if on else None) for side, on in zip(size.tolist(), wraps, strict=True))
        phases = Phases(lattice) if bent and (lattice := atlas.pictures[0].lattice) else None
        return cls.empty(atlas, Frame.of(Plane((0,), y, x), phases), *size.tolist())

    @classmethod
    def empty(cls, atlas: Atlas, frame: Frame, width: int, height: int) -> "Canvas":
        """For a picture of so many pixels."""
        if width * height >> 2 * atlas.level > MOST_CELLS**2:
            side = MOST_CELLS << atlas.level
            raise SettingsError(
                f"{width}x{height} is too large to mend; the limit is {side}x{side}"
            )
        shape = -(-height >> atlas.level), -(-width >> atlas.level)
        positions = np.zeros((*shape, 2), np.int32)
        return cls(
            atlas, frame, positions, np.zeros(shape, bool), atlas.origins[0].astype(np.int64)
        )

    @property
    def whole(self) -> Window:
        return Window(*map(range, self.pinned.shape))

    @property
    def wraps(self) -> tuple[bool, bool]:
        """Down, and across."""
        return bool(self.frame.plane.y.period), bool(self.frame.plane.x.period)

    @property
    def missing(self) -> Flags:
        """Cells that are yet to be filled."""
        return ~shows(self.positions) & ~self.pinned

    def middles(self, window: Window) -> Points:
        return self.frame.middles(window, self.atlas.level)

    def in_place(self, picture: int = 0) -> Points:
        """The positions with which it would show one of the atlas's pictures as it is."""
        return np.asarray(self.middles(self.whole) + self.atlas.origins[picture], np.int32)

    def cells(self, window: Window) -> tuple[Indices, Indices]:
        """Beyond an edge that does not wrap, the cell at that edge."""
        rows, columns = (
            indices(span) % side if wraps else indices(span).clip(0, side - 1)
            for span, side, wraps in zip(window, self.pinned.shape, self.wraps, strict=True)
        )
        return rows[:, None], columns

    def from_the_edge(self) -> list[Indices]:
        """Each cell's distance from the nearest edge: down (h, 1), and across (w,)."""
        y, x = (np.minimum(at := np.arange(side), at[::-1]) for side in self.pinned.shape)
        return [y[:, None], x]

    def distance_to(self, cells: Flags) -> Floats:
        """From each cell to the nearest of these; round the edge too, where it wraps."""
        margins = [(MARGIN * wraps,) * 2 for wraps in self.wraps]
        wide = ndimage.distance_transform_edt(~np.pad(cells, margins, "wrap"))
        return np.asarray(wide[*(slice(n, -n or None) for n, _ in margins)], np.float32)

    def part(self, window: Window) -> Part:
        cells, middles = self.cells(window), self.middles(window)
        return Part(window, cells, middles, picked(self.positions, cells))

    def closed(self) -> Part:
        """All of it; and where it wraps, its first cells again, so that every seam is inside."""
        sides = zip(self.pinned.shape, self.wraps, strict=True)
        return self.part(Window(*(range(side + wraps) for side, wraps in sides)))

    def around(self, cell: tuple[int, int], sides: tuple[int, int]) -> Window:
        """At most `sides` high and wide, and with no cell twice."""
        spans = []
        for at, side, whole, wraps in zip(cell, sides, self.pinned.shape, self.wraps, strict=True):
            start = at - (side := min(side, whole) if wraps else side) // 2
            stop = start + side
            spans.append(range(start, stop) if wraps else range(max(start, 0), min(stop, whole)))
        return Window(*spans)

    def held(self, part: Part) -> Flags:
        """The cells that a patch must leave: the pinned ones, and those along the window's edge,
        whose outer neighbours it does not see."""
        ring = np.zeros(part.positions.shape[:2], bool)
        axes = zip((ring, ring.T), part.window, self.pinned.shape, self.wraps, strict=True)
        for lines, span, side, wraps in axes:
            lines[0] |= wraps or span.start > 0
            lines[-1] |= wraps or span.stop < side
        held: Flags = ring & shows(part.positions) | picked(self.pinned, part.cells)
        return held


def shows(positions: Points) -> Flags:
    """Whether each stands for anything."""
    return np.asarray(as_one_number(positions) != 0)


def picked(maps: NDArray[Any], cells: tuple[Indices, Indices]) -> NDArray[Any]:
    """As `maps[cells]`, but quicker."""
    found: NDArray[Any] = maps.reshape(-1, *maps.shape[2:]).take(
        cells[0] * maps.shape[1] + cells[1], 0
    )
    return found
