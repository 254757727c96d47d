"""Each cell less the mean of a square about it, by running sums down and then across."""

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.jit.kernel import Kernel
from fastgen.draw.jit.tracing import Array, Trace, Value
from fastgen.draw.network.kernels.maps import LANES, new_maps, present
from fastgen.draw.network.reference import Maps

BAND = 32  # rows in a job, whose sums down start afresh


def high_pass(x: Maps, radius: int, bias: NDArray[np.float32]) -> Maps:
    """From (H, W, C) to (H - 2 radius, W - 2 radius, C), plus `bias` (C,)."""
    height, width, channels = x.shape
    y = new_maps(height - 2 * radius, width - 2 * radius, channels)
    jobs = -(-len(y) // BAND)
    columns = new_maps(jobs, width, channels)
    columns.fill(0)
    _high_pass(jobs, x, y, columns, radius, bias)
    return y[..., :channels]


@Kernel
def _high_pass(
    trace: Trace, job: Value, x: Array, y: Array, columns: Array, radius: Value, bias: Array
) -> None:
    span, sums, total = 2 * radius, columns[job], trace.scratch(LANES)
    share = trace.constant(1, "float32") / ((span + 1) * (span + 1)).to("float32")

    def add_row(row: Value, sign: int) -> None:
        for channel in trace.loop(x.shape[2], LANES):
            mask = present(trace, channel, x.shape[2])
            for column in trace.loop(x.shape[1]):
                own, cell = sums[column, channel], x[row, column, channel].load(LANES, mask)
                own.store(own.load(LANES) + sign * cell)
                if sign > 0:
                    x[row + 1, column, channel].prefetch()

    for row in trace.loop(span):
        add_row(job * BAND + row, 1)
    for row in trace.share(job, BAND, y.shape[0]):
        add_row(row + span, 1)
        for channel in trace.loop(x.shape[2], LANES):
            mask = present(trace, channel, x.shape[2])
            offset = bias[channel].load(LANES, mask)
            total.store(trace.constant([0] * LANES, "float32"))
            for column in trace.loop(span):
                total.store(total.load(LANES) + sums[column, channel].load(LANES))
            for column in trace.loop(y.shape[1]):
                square = total.load(LANES) + sums[column + span, channel].load(LANES)
                total.store(square - sums[column, channel].load(LANES))
                middle = x[row + radius, column + radius, channel].load(LANES, mask)
                y[row + 1, column, channel].prefetch()
                y[row, column, channel].store(middle + offset - square * share)
        add_row(row, -1)
