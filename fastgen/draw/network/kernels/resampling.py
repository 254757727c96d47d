"""Interpolating and shuffling maps (H, W, C), as `model.resampling` has it."""

from fastgen.draw.jit.kernel import Kernel, aligned
from fastgen.draw.jit.tracing import Array, Trace, Value
from fastgen.draw.network.kernels.maps import LANES, ROWS, as_maps, between, masks, new_maps
from fastgen.draw.network.reference import Maps
from fastgen.model.operations import Resample
from fastgen.model.resampling import ResampleMode, Taps, taps
from fastgen.model.windows import Plane, Window


def interpolated(
    op: Resample, window: Window, plane: Plane, x: Maps, addend: Maps | None = None
) -> Maps:
    y = new_maps(len(window.rows), len(window.columns), op.channels)
    rows, columns = both_taps(op.mode, op.level, window, plane)
    addend = None if addend is None else as_maps(addend)
    _interpolate(-(-len(y) // ROWS), as_maps(x), y, addend, *rows, *columns)
    return y[..., : op.channels]


def shuffled(op: Resample, window: Window, plane: Plane, x: Maps) -> Maps:
    """Each channel of the result is in one piece."""
    y = aligned(op.channels, *map(len, window))
    rows, columns = both_taps(op.mode, op.level, window, plane)
    _shuffle(-(-y.shape[1] // ROWS), as_maps(x), y, rows.first, columns.first)
    return y.transpose(1, 2, 0)


def both_taps(mode: ResampleMode, level: int, window: Window, plane: Plane) -> list[Taps]:
    return [taps(mode, level, *pair) for pair in zip(plane.axes, window, strict=True)]


@Kernel
def _interpolate(
    trace: Trace, job: Value, x: Array, y: Array, addend: Array | None, *tables: Array
) -> None:
    rows, row_shares, columns, column_shares = tables
    for row in trace.share(job, ROWS, y.shape[0]):
        top, down = rows[row].load(), row_shares[row].load()
        for column in trace.loop(y.shape[1]):
            left, across = columns[column].load(), column_shares[column].load()
            for channel in trace.loop(x.shape[2], LANES):
                for mask in masks(trace, channel, x.shape[2]):
                    a, b, c, d = (
                        x[top + n // 2, left + n % 2, channel].load(LANES, mask) for n in range(4)
                    )
                    value = between(between(a, b, across), between(c, d, across), down)
                    if addend:
                        value += addend[row, column, channel].load(LANES, mask)
                    y[row, column, channel].store(value)


@Kernel
def _shuffle(trace: Trace, job: Value, x: Array, y: Array, rows: Array, columns: Array) -> None:
    for row in trace.share(job, ROWS, y.shape[1]):
        down = rows[row].load()
        for channel in trace.loop(y.shape[0]):
            parents = x[down >> 1].shifted(0, 4 * channel + 2 * (down & 1))
            for column in trace.loop(y.shape[2]):
                across = columns[column].load()
                y[channel, row, column].store(parents[across >> 1, across & 1].load())
