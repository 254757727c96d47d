"""The plane's noise, written straight into its channels of the joined maps."""

import numpy as np

from fastgen.hardware.jit import Kernel
from fastgen.hardware.tracing import Array, Trace, Value
from fastgen.plane.noise import BYTE_MIDDLE, MULTIPLIERS, hashed_lines, impulse_rule, stream_keys
from fastgen.plane.noise import words as as_words
from fastgen.plane.windows import Plane, Window, indices
from fastgen.program.operations import Noise
from fastgen.sampling.kernels.maps import ROWS, Maps

WORD_CHANNELS = 4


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
