"""Coordinates on the endless plane, at every level of a generator's pyramid.

A cell of level `l` is 2**l pixels wide. A tile is a torus: its level `l` has ceil(size / 2**l)
cells a side, spread evenly over it, so interpolating between levels treats all of it alike.
Where cells are repeated instead and a level has an odd count, the last cell above has one child.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

MAX_LEVEL = 15

Indices = NDArray[np.int64]
Points = NDArray[np.int32]  # (..., 2) pairs (x, y). Sums wrap, so a far origin cancels exactly.
Index = TypeVar("Index", int, Indices)


class Window(NamedTuple):
    """A rectangle of cells on one level."""

    rows: range
    columns: range

    @classmethod
    def at(cls, x: int, y: int, width: int, height: int) -> "Window":
        return cls(range(y, y + height), range(x, x + width))

    @property
    def size(self) -> tuple[int, int]:
        """Width and height."""
        return len(self.columns), len(self.rows)

    def grown(self, margin: int) -> "Window":
        y, x = self
        return Window(
            range(y.start - margin, y.stop + margin), range(x.start - margin, x.stop + margin)
        )

    def moved(self, x: int, y: int) -> "Window":
        return Window.at(self.columns.start + x, self.rows.start + y, *self.size)

    def within(self, outer: "Window") -> tuple[slice, slice]:
        """The slices that cut this window out of an array that covers `outer`."""
        rows, columns = (
            slice(span.start - whole.start, span.stop - whole.start)
            for span, whole in zip(self, outer, strict=True)
        )
        return rows, columns

    def joined(self, other: "Window") -> "Window":
        """The smallest window that holds both."""
        pairs = zip(self, other, strict=True)
        return Window(*(range(min(a.start, b.start), max(a.stop, b.stop)) for a, b in pairs))

    def split(self, height: int, width: int) -> list["Window"]:
        """Pieces of nearly equal size, at most `height` x `width`, in reading order."""
        return [
            Window(rows, columns)
            for rows in _split(self.rows, height)
            for columns in _split(self.columns, width)
        ]


def _split(span: range, most: int) -> list[range]:
    count = -(-len(span) // most)
    return [span[len(span) * i // count : len(span) * (i + 1) // count] for i in range(count)]


def indices(span: range) -> Indices:
    return np.arange(span.start, span.stop, span.step, dtype=np.int64)


@dataclass(frozen=True)
class Axis:
    """One direction of the plane: endless, or closed after `period` pixels."""

    period: int | None = None

    def wrap(self, index: Indices, level: int) -> Indices:
        return index if self.period is None else index % _cells(self.period, level)

    def parent(self, index: Index, level: int) -> Index:
        """The cell of `level + 1` that holds a cell of `level`."""
        if self.period is None:
            return index // 2
        fine, coarse = _cells(self.period, level), _cells(self.period, level + 1)
        return index // fine * coarse + index % fine // 2

    def first_child(self, index: Index, level: int) -> Index:
        """The first cell of `level - 1` inside a cell of `level`."""
        if self.period is None:
            return index * 2
        fine, coarse = _cells(self.period, level - 1), _cells(self.period, level)
        return index // coarse * fine + index % coarse * 2

    def between(self, index: Index, level: int, finer: bool = False) -> tuple[Index, Index, int]:
        """Where a cell's middle lies among the middles of `level + 1`, or of the `finer` level:
        past cell `before` by `part / whole` of a cell."""
        own, other = (1, 2) if finer else (2, 1)
        if self.period is not None:
            own, other = (_cells(self.period, n) for n in (level, level + (-1 if finer else 1)))
        middle, whole = (index * 2 + 1) * other - own, 2 * own
        return middle // whole, middle % whole, whole

    def middle_pixel(self, index: Indices, level: int) -> Indices:
        if self.period is None:
            return ((2 * index + 1) << level) // 2
        return (2 * self.wrap(index, level) + 1) * self.period // (2 * _cells(self.period, level))

    def ratio(self, level: int) -> tuple[int, int]:
        """A number of pixels, and the number of cells of `level` that they hold."""
        return (2**level, 1) if self.period is None else (self.period, _cells(self.period, level))

    def halves_evenly(self, level: int) -> bool:
        return self.period is None or _cells(self.period, level) % 2 == 0


def _cells(period: int, level: int) -> int:
    return -(-period >> level)


@dataclass(frozen=True)
class Plane:
    """A batch of planes, one for each seed."""

    seeds: tuple[int, ...]
    y: Axis = Axis()
    x: Axis = Axis()

    @property
    def axes(self) -> tuple[Axis, Axis]:
        return self.y, self.x

    def halves_evenly(self, level: int) -> bool:
        return self.y.halves_evenly(level) and self.x.halves_evenly(level)
