"""The plane's noise, written straight into its channels of the joined maps."""

import numpy as np

from fastgen.draw.jit.kernel import Kernel
from fastgen.draw.jit.tracing import Array, Trace, Value
from fastgen.draw.network.kernels.maps import LANES, ROWS, whole
from fastgen.draw.network.reference import Maps
from fastgen.model.noise import BYTE_MIDDLE, MULTIPLIERS, hash_inputs, hashed_lines, impulse_rule
from fastgen.model.operations import Noise
from fastgen.model.windows import Plane, Window

WORD_CHANNELS = 4
CELLS = LANES // WORD_CHANNELS  # in a vector


class NoiseWriter:
    """For noise whose channels fill whole words."""

    def __init__(self, noise: Noise) -> None:
        self.noise = noise
        # Each channel's threshold and height. Those of no height stay uniform.
        self.impulses = np.zeros((2, noise.channels), np.float32)
        for channel, rarity in enumerate(noise.impulses):
            self.impulses[:, channel] = impulse_rule(rarity)

    def __call__(self, y: Maps, window: Window, plane: Plane) -> None:
        cells = hash_inputs(plane, window, self.noise.level, self.noise.stream)
        columns, rows = hashed_lines(*cells, self.noise.channels)
        padded = columns.take(np.arange(whole(columns.size, CELLS)), mode="clip")
        _noise(-(-len(y) // ROWS), y, rows[0, :, 0], padded, self.impulses)


@Kernel
def _noise(
    trace: Trace, job: Value, y: Array, rows: Array, columns: Array, impulses: Array
) -> None:
    lanes = range(LANES)
    shifts = trace.constant([lane % WORD_CHANNELS * 8 for lane in lanes], "int32")
    for row in trace.share(job, ROWS, y.shape[0]):
        for word in trace.loop(rows.shape[1]):
            channel, salt = word * WORD_CHANNELS, rows[row, word].load()
            threshold, height = (
                impulses[i, channel].load(WORD_CHANNELS).picked([*range(WORD_CHANNELS)] * CELLS)
                for i in (0, 1)
            )
            for first in trace.loop(y.shape[1], CELLS):
                bits = columns[first].load(CELLS) + salt
                for multiplier in MULTIPLIERS:
                    bits *= multiplier
                    bits ^= bits >> 16 & 0xFFFF
                levels = bits.picked([lane // WORD_CHANNELS for lane in lanes]) >> shifts & 0xFF
                uniform = (levels.to("float32") - BYTE_MIDDLE) * (1 / BYTE_MIDDLE)
                values = height.where(uniform > threshold, 0.0).where(height > 0.0, uniform)
                for cell in range(CELLS):
                    column = (first + cell).at_most(y.shape[1] - 1)
                    own = lanes[cell * WORD_CHANNELS : (cell + 1) * WORD_CHANNELS]
                    y[row, column, channel].store(values.picked(own))
