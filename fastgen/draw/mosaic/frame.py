"""Where the plane's cells lie, as seen by a mosaic, and how a lattice ties positions to them."""

from typing import NamedTuple

import numpy as np

from fastgen.model.lattice import Phases
from fastgen.model.noise import stream_keys
from fastgen.model.windows import Axis, Indices, Plane, Points, Window, indices

PHASE_STREAMS = (2001, 2002)


def as_one_number(points: Points) -> Indices:
    """Pairs as single words, to be compared and gathered at once."""
    return np.ascontiguousarray(points).view(np.int64)[..., 0]


def as_points(words: Indices) -> Points:
    return np.ascontiguousarray(words)[..., None].view(np.int32)


class Frame(NamedTuple):
    """The plane of one seed. A pixel (x, y) has the coordinates `column(x) + row(y)`, and shows
    the exemplar at those plus its offset.

    They are the pixel's own, except on a tile with a lattice: there they are
    stretched and sheared, so that each side of the tile is a lattice vector.
    """

    plane: Plane
    sides: Indices

    @classmethod
    def of(cls, plane: Plane, phases: Phases | None) -> "Frame":
        periods = np.array([plane.x.period or 1, plane.y.period or 1])
        sides = np.diag(periods)
        for number, axis in enumerate((plane.x, plane.y)):
            if phases and axis.period:
                bent = phases.snap(sides[number])
                if 2 * abs(bent - sides[number]).max() < axis.period:  # else it holds no cell
                    sides[number] = bent
        return cls(plane, sides)

    def coordinates(self, rows: Indices, columns: Indices) -> tuple[Indices, Indices]:
        """The parts (H, 1, 2) and (W, 2) of these pixels' coordinates."""
        across = columns[:, None] * self.sides[0] // (self.plane.x.period or 1)
        down = rows[:, None] * self.sides[1] // (self.plane.y.period or 1)
        return down[:, None], across

    def middles(self, window: Window, level: int) -> Points:
        """The coordinates (H, W, 2) of cells' middles."""
        down, across = self.middles_of(indices(window.rows), indices(window.columns), level)
        return down.astype(np.int32) + across.astype(np.int32)

    def on_the_lattice(self, window: Window, level: int) -> Indices:
        """For each cell, a position (H, W, 2) whose phase it must show. Each seed shifts them.

        A tile's sides are lattice vectors only to a pixel, so phases are those of its first period.
        """
        shift = [int(stream_keys(self.plane.seeds, stream)[0]) >> 20 for stream in PHASE_STREAMS]
        down, across = self.middles_of(*self.wrapped(window, level), level)
        return np.asarray(down + across + shift)

    def wrapped(self, window: Window, level: int) -> tuple[Indices, Indices]:
        """The window's rows and columns, as on a tile's first period."""
        y, x = self.plane.axes
        return y.wrap(indices(window.rows), level), x.wrap(indices(window.columns), level)

    def middles_of(self, rows: Indices, columns: Indices, level: int) -> tuple[Indices, Indices]:
        y, x = self.plane.axes
        return self.coordinates(middle(y, rows, level), middle(x, columns, level))


def middle(axis: Axis, index: Indices, level: int) -> Indices:
    """The pixel in the middle of each cell, counting on beyond a tile's edge."""
    pixels, cells = axis.ratio(level)
    return (2 * index + 1) * pixels // (2 * cells)


def holder(axis: Axis, pixel: Indices, level: int) -> Indices:
    """The cell that holds each pixel."""
    pixels, cells = axis.ratio(level)
    return (2 * pixel + 1) * cells // (2 * pixels)


def parents(
    window: Window, plane: Plane, level: int, coarser: int, x: Indices | int, y: Indices | int
) -> tuple[Indices, Indices]:
    """The rows and the columns of `coarser` that hold the pixels `x` and `y` before the middles of
    a window's cells. They broadcast to (H, W)."""
    down = middle(plane.y, indices(window.rows), level)[:, None] - y
    across = middle(plane.x, indices(window.columns), level) - x
    return holder(plane.y, down, coarser), holder(plane.x, across, coarser)


def enclosing(rows: Indices, columns: Indices) -> Window:
    return Window(*(range(cells.min(), cells.max() + 1) for cells in (rows, columns)))
