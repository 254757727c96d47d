"""A network's last few channels, each in one piece (C, H, W): doubled, and made into pixels.

`start` is where a window begins, 0 or 1 down and across, among the cells between coarser ones.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.jit.kernel import Kernel
from fastgen.draw.jit.tracing import Array, Size, Trace, Value
from fastgen.draw.network.kernels.maps import LANES, between, present

Planes = NDArray[np.float32]
ROWS = 32  # in a job


def double(x: Planes, y: Planes, start: Sequence[int]) -> None:
    """By linear interpolation."""
    _double(-(-y.shape[1] // ROWS), y, x, *start)


def pixels(
    a: Planes,
    y: Planes,
    clamps: bool,
    b: Planes | None = None,
    start: Sequence[int] = (),
    gain: int = 0,
) -> None:
    """(a + 1) / 2. With `b`, which is doubled, a is first a + (`gain` a + 1) b."""
    numbers = np.array([0, 1, gain] if clamps else [-np.inf, np.inf, gain], np.float32)
    doubled: list[Planes | int] = [] if b is None else [b, *start]
    _pixels(-(-y.shape[1] // ROWS), y, a, numbers, *doubled)


def _vectors(
    trace: Trace, job: Value, y: Array, left: Size
) -> Iterator[tuple[tuple[Value, Value, Value], Value]]:
    """The index into `y` of each vector of a job's rows, and which of its lanes lie inside."""
    for channel in trace.loop(y.shape[0]):
        for row in trace.share(job, ROWS, y.shape[1]):
            for first in trace.loop(y.shape[2] + left, LANES):
                column = first - left
                inside = ~present(trace, column, 0) & present(trace, column, y.shape[2])
                yield (channel, row, column), inside


def _doubled(trace: Trace, x: Array, at: Sequence[Value], top: Value, left: Value) -> Value:
    channel, row, column = at[0], at[1] + top, (at[2] + left) // 2
    mask = present(trace, column, x.shape[2])
    above, below = (x[channel, row // 2 + i, column].load(LANES, mask) for i in (0, 1))
    cells = between(above, below, (row & 1).to("float32") * 0.5 + 0.25)
    before, after = (cells.picked([lane // 2 + j for lane in range(LANES)]) for j in (0, 1))
    return between(before, after, trace.constant([0.25, 0.75] * (LANES // 2), "float32"))


def _store(trace: Trace, y: Array, at: tuple[Value, ...], value: Value, inside: Value) -> None:
    """Some CPUs are very slow to store through a mask."""
    all_inside = (at[2] > -1) & (at[2] + (LANES - 1) < y.shape[2])
    with trace.when(all_inside):
        y[at].store(value)
    with trace.when(~all_inside):
        y[at].store(value, inside)


@Kernel
def _double(trace: Trace, job: Value, y: Array, x: Array, top: Value, left: Value) -> None:
    for at, inside in _vectors(trace, job, y, left):
        _store(trace, y, at, _doubled(trace, x, at, top, left), inside)


@Kernel
def _pixels(
    trace: Trace,
    job: Value,
    y: Array,
    a: Array,
    numbers: Array,
    b: Array | None = None,
    *start: Value,
) -> None:
    low, high, gain = (numbers[i].load() for i in range(3))
    for at, inside in _vectors(trace, job, y, start[1] if b else 0):
        value = a[at].load(LANES, inside)
        for maps in (a, y):
            maps[at[0], at[1] + 1, at[2]].prefetch()
        if b:
            value += (value * gain + 1) * _doubled(trace, b, at, *start)
        _store(trace, y, at, (value * 0.5 + 0.5).at_least(low).at_most(high), inside)
