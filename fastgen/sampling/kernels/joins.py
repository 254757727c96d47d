"""Linear upsampling and noise, each written straight into its channels of the joined maps."""

import numpy as np
from numpy.typing import NDArray

from fastgen.hardware.jit import Kernel
from fastgen.hardware.tracing import Array, Trace, Value
from fastgen.plane.noise import BYTE_MIDDLE, MULTIPLIERS, hashed_lines, impulse_rule, stream_keys
from fastgen.plane.noise import words as as_words
from fastgen.plane.windows import Axis, Indices, Plane, Window, indices
from fastgen.program.operations import Noise
from fastgen.sampling.kernels.maps import LANES, ROWS, Maps, present

WORD_CHANNELS = 4


def enlarge(x: Maps, y: Maps, level: int, window: Window, plane: Plane) -> None:
    """As `resample`, into the first whole vectors of `y`."""
    rows, columns = (
        _gaps(axis, span, level) for axis, span in zip(plane.axes, window, strict=True)
    )
    _enlarge(len(x) - 1, x, y, *rows, *columns)


def _gaps(axis: Axis, span: range, level: int) -> tuple[Indices, NDArray[np.float32]]:
    """The first and the last fine cell (N, 2) between each coarse cell and the next, and how far
    along they lie. There are two, or at the ends and on some tiles one."""
    before, part, whole = axis.between(indices(span), level)
    starts = before.searchsorted(np.arange(before[0], before[-1] + 2))
    cells = np.stack([starts[:-1], starts[1:] - 1], 1)
    return cells, (part[cells] / whole).astype(np.float32)


@Kernel
def _enlarge(
    trace: Trace,
    row: Value,
    x: Array,
    y: Array,
    rows: Array,
    row_shares: Array,
    columns: Array,
    column_shares: Array,
) -> None:
    lines = [(y[rows[row, i].load()], row_shares[row, i].load()) for i in (0, 1)]
    for column in trace.loop(columns.shape[0]):
        cells = [(columns[column, j].load(), column_shares[column, j].load()) for j in (0, 1)]
        for channel in trace.loop(x.shape[2], LANES):
            mask = present(trace, channel, x.shape[2])
            a, b, c, d = (
                x[row + i, column + j, channel].load(LANES, mask) for i, j in np.ndindex(2, 2)
            )
            for line, down in lines:
                left, right = _between(a, c, down), _between(b, d, down)
                for cell, across in cells:
                    line[cell, channel].store(_between(left, right, across))


def _between(a: Value, b: Value, share: Value) -> Value:
    return a + (b - a) * share


class NoiseWriter:
    """For noise whose channels fill whole words."""

    def __init__(self, noise: Noise) -> None:
        self.noise = noise
        # Each channel's threshold and height. Those of no height stay uniform.
        self.impulses = np.zeros((2, noise.channels), np.float32)
        for channel, rarity in enumerate(noise.impulses):
            self.impulses[:, channel] = impulse_rule(rarity)

    def __call__(self, y: Maps, window: Window, plane: Plane) -> None:
        down, across = (
            as_words(axis.wrap(indices(span), self.noise.level))
            for axis, span in zip(plane.axes, window, strict=True)
        )
        keys = stream_keys(plane.seeds, self.noise.stream)
        columns, rows = hashed_lines(keys, across[None], down[:, None], self.noise.channels)
        _noise(-(-len(y) // ROWS), y, rows[0, :, 0], columns.ravel(), self.impulses)


@Kernel
def _noise(
    trace: Trace, job: Value, y: Array, rows: Array, columns: Array, impulses: Array
) -> None:
    shifts = trace.constant(range(0, 32, 8), "int32")
    for row in trace.share(job, ROWS, y.shape[0]):
        for word in trace.loop(rows.shape[1]):
            channel, salt = word * WORD_CHANNELS, rows[row, word].load()
            threshold, height = (impulses[i, channel].load(WORD_CHANNELS) for i in (0, 1))
            for column in trace.loop(y.shape[1]):
                bits = columns[column].load() + salt
                for multiplier in MULTIPLIERS:
                    bits *= multiplier
                    bits ^= bits >> 16 & 0xFFFF
                levels = (bits.spread(WORD_CHANNELS) >> shifts & 0xFF).to("float32")
                uniform = (levels - BYTE_MIDDLE) * (1 / BYTE_MIDDLE)
                impulse = height.where(uniform > threshold, 0.0)
                y[row, column, channel].store(impulse.where(height > 0.0, uniform))
