"""Linear upsampling of maps (H, W, C), as `model.resampling` has it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.jit.kernel import Kernel
from fastgen.draw.jit.tracing import Array, Trace, Value
from fastgen.draw.network.kernels.maps import LANES, between, present, vectors
from fastgen.draw.network.reference import Maps
from fastgen.model.windows import Plane, Window, indices


def enlarge(x: Maps, y: Maps, level: int, window: Window, plane: Plane) -> None:
    """Into the first whole vectors of `y`."""
    _enlarge(len(x) - 1, x, y, *_gaps(level, window, plane))


def _gaps(level: int, window: Window, plane: Plane) -> list[NDArray[Any]]:
    """For rows, then columns: the first and the last fine cell (N, 2) between each coarse cell and
    the next, and how far along they lie. There are two, or at the ends and on some tiles one."""
    tables: list[NDArray[Any]] = []
    for axis, span in zip(plane.axes, window, strict=True):
        before, part, whole = axis.between(indices(span), level)
        starts = before.searchsorted(np.arange(before[0], before[-1] + 2))
        cells = np.stack([starts[:-1], starts[1:] - 1], 1)
        tables += [cells, (part[cells] / whole).astype(np.float32)]
    return tables


@Kernel
def _enlarge(trace: Trace, row: Value, x: Array, y: Array, *gaps: Array) -> None:
    rows, row_shares, columns, column_shares = gaps
    for column in trace.loop(x.shape[1] - 1):
        for channel in trace.loop(x.shape[2], LANES):
            read = vectors(x, channel, present(trace, channel, x.shape[2]))
            a, b, c, d = (read(row + i, column + j) for i in (0, 1) for j in (0, 1))
            for i in (0, 1):
                left, right = (
                    between(*ends, row_shares[row, i].load()) for ends in ((a, c), (b, d))
                )
                for j in (0, 1):
                    value = between(left, right, column_shares[column, j].load())
                    y[rows[row, i].load(), columns[column, j].load(), channel].store(value)
