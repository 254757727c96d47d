"""Maps (H, W, C) as kernels take them: any can be read, and those made here can be written."""

from collections.abc import Iterator

import numpy as np

from fastgen.draw.jit import machine
from fastgen.draw.jit.kernel import Kernel, aligned
from fastgen.draw.jit.tracing import Array, Size, Trace, Value
from fastgen.draw.network.reference import Maps

LANES = machine.host().lanes
CACHE_LINE = 16  # floats
NO_MAPS = np.lib.stride_tricks.as_strided(np.zeros(1, np.float32), (1, 1, 0), (0, 0, 4))
ROWS = 4  # in a job that goes row by row


def whole(count: int, step: int) -> int:
    """Rounded up to a multiple of `step`."""
    return -(-count // step) * step


def new_maps(height: int, width: int, channels: int) -> Maps:
    """With spare channels up to a whole vector."""
    return aligned(height, width, whole(channels, LANES))


def present(trace: Trace, first: Value, channels: Size) -> Value:
    """Which lanes hold one of `channels`, in the vector that begins at channel `first`."""
    return trace.constant(range(LANES), "int32") < (channels - first).to("int32")


def masks(trace: Trace, first: Value, channels: Size) -> Iterator[Value | None]:
    """The mask for a vector that begins at channel `first`, which may be negative. It is None for
    a whole vector, since NEON can only load through a mask lane by lane."""
    for full in trace.cases((first > -1) & (first + (LANES - 1) < channels)):
        yield None if full else ~present(trace, first, 0) & present(trace, first, channels)


def as_maps(x: Maps) -> Maps:
    """With no gaps along its last axis."""
    return x if x.strides[2] == x.itemsize else np.ascontiguousarray(x)


def between(a: Value, b: Value, share: Value | float) -> Value:
    return a + (b - a) * share


def copy(x: Maps, y: Maps) -> None:
    """Into some channels of wider maps, which NumPy would do one number at a time."""
    _copy(-(-len(y) // ROWS), x, y)


@Kernel
def _copy(trace: Trace, job: Value, x: Array, y: Array) -> None:
    quads = y.shape[2] // 4 * 4
    for row in trace.share(job, ROWS, y.shape[0]):
        for column in trace.loop(y.shape[1]):
            for channel in trace.loop(quads, 4):
                y[row, column, channel].store(x[row, column, channel].load(4))
            for channel in trace.loop(y.shape[2] - quads):
                y[row, column, quads + channel].store(x[row, column, quads + channel].load())
