"""From a network's last maps to a picture, with the sum or the modulation that may come first."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastgen.hardware.jit import Kernel
from fastgen.hardware.tracing import Array, Trace, Value
from fastgen.sampling.kernels.enlarging import fine_cells
from fastgen.sampling.kernels.maps import Maps, empty, present, vectors, whole


def pixels(
    a: Maps, clamps: bool, b: Maps | None = None, gaps: Sequence[NDArray[Any]] = (), gain: int = 0
) -> NDArray[np.float32]:
    """(a + 1) / 2 as (C, H, W). With `b`, enlarged over `gaps`, a is first a + (`gain` a + 1) b."""
    y = empty(a.shape[2], *a.shape[:2])
    if b is None:
        _kernel(len(y), clamps)(len(a), y, a)
    else:
        _kernel(len(y), clamps)(len(b) - 1, y, a, b, gain, *gaps)
    return y


@cache
def _kernel(channels: int, clamps: bool) -> Kernel:
    """One for each number of channels, so that a pixel goes from a register to the planes."""
    lanes = whole(channels, 4)

    def body(trace: Trace, row: Value, y: Array, a: Array, *more: Any) -> None:
        mask = present(trace, trace.constant(0), channels, lanes)
        read = vectors(a, 0, mask)

        def write(i: Value, j: Value, value: Value) -> None:
            value = value * 0.5 + 0.5
            value = value.at_least(0).at_most(1) if clamps else value
            for channel in range(channels):
                y[channel, i, j].store(value.lane(channel))

        if not more:
            for column in trace.loop(a.shape[1]):
                write(row, column, read(row, column))
            return
        b, gain, *tables = more
        for column in trace.loop(b.shape[1] - 1):
            for i, j, value in fine_cells(tables, row, column, vectors(b, 0, mask)):
                own = read(i, j)
                write(i, j, own + (own * gain.to("float32") + 1) * value)

    return Kernel(body)
