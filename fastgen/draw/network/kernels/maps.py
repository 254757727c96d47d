"""Maps (H, W, C) as kernels take them: any can be read, and those made here can be written."""

from collections.abc import Callable

from fastgen.draw.jit import machine
from fastgen.draw.jit.kernel import Kernel, aligned
from fastgen.draw.jit.tracing import Array, Size, Trace, Value
from fastgen.draw.network.reference import Maps

Reader = Callable[[Value, Value], Value]  # from a row and a column
LANES = machine.host().lanes
OUTPUTS = 16  # in a row of a product's block of sums
ROWS = 4  # in a job that goes row by row


def whole(count: int, step: int) -> int:
    """Rounded up to a multiple of `step`."""
    return -(-count // step) * step


def new_maps(height: int, width: int, channels: int) -> Maps:
    """With spare channels up to a whole vector."""
    return aligned(height, width, whole(channels, LANES))


def present(trace: Trace, first: Value, channels: Size, lanes: int = LANES) -> Value:
    """Which lanes hold one of `channels`, in the vector that begins at channel `first`."""
    return trace.constant(range(lanes), "int32") < (channels - first).to("int32")


def vectors(maps: Array, first: Size, mask: Value) -> Reader:
    """Reads the channels from `first` on, with zeros outside `mask`."""
    return lambda row, column: maps[row, column, first].load(mask.lanes, mask)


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
