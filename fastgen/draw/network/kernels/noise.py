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


def write_noise(op: Noise, y: Maps, window: Window, plane: Plane) -> None:
    """For noise whose channels fill whole words."""
    # Each channel's threshold and height. Those of no height stay uniform.
    impulses = np.zeros((2, op.channels), np.float32)
    for channel, rarity in enumerate(op.impulses):
        impulses[:, channel] = impulse_rule(rarity)
    columns, rows = hashed_lines(*hash_inputs(plane, window, op.level, op.stream), op.channels)
    padded = columns.take(np.arange(whole(columns.size, LANES)), mode="clip")
    _noise(-(-len(y) // ROWS), y, rows[0, :, 0], padded, impulses)


@Kernel
def _noise(
    trace: Trace, job: Value, y: Array, rows: Array, columns: Array, impulses: Array
) -> None:
    hashes = trace.scratch(LANES, dtype="int32")
    levels = hashes.view("uint8", WORD_CHANNELS)
    for row in trace.share(job, ROWS, y.shape[0]):
        for word in trace.loop(rows.shape[1]):
            channel, salt = word * WORD_CHANNELS, rows[row, word].load()
            threshold, height = (impulses[i, channel].load(WORD_CHANNELS) for i in (0, 1))
            for first in trace.loop(y.shape[1], LANES):
                bits = columns[first].load(LANES) + salt
                for multiplier in MULTIPLIERS:
                    bits *= multiplier
                    bits ^= bits >> 16 & 0xFFFF
                hashes.store(bits)
                for cell in trace.loop((y.shape[1] - first).at_most(LANES)):
                    level = levels[cell].load(WORD_CHANNELS).to("int32") & 0xFF
                    uniform = (level.to("float32") - BYTE_MIDDLE) * (1 / BYTE_MIDDLE)
                    value = height.where(uniform > threshold, 0.0).where(height > 0.0, uniform)
                    y[row, first + cell, channel].store(value)
