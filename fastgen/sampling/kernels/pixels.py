"""From a network's last maps to a picture, with the sum or the modulation that may come first."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fastgen.hardware.jit import Kernel
from fastgen.hardware.tracing import Array, Trace, Value
from fastgen.sampling.kernels.maps import ROWS, Maps, empty


def pixels(inputs: Sequence[Maps], modulates: bool) -> NDArray[np.float32]:
    """(a + 1) / 2 as (C, H, W), where a is the one input, or the sum or modulation of the two."""
    height, width, channels = inputs[0].shape
    y = empty(channels, height, width)
    _pixels(-(-height // ROWS), y, int(modulates), *inputs)
    return y


@Kernel
def _pixels(trace: Trace, job: Value, y: Array, modulates: Value, a: Array, *more: Array) -> None:
    for row in trace.share(job, ROWS, y.shape[1]):
        for channel in trace.loop(y.shape[0]):
            for column in trace.loop(y.shape[2]):
                value = a[row, column, channel].load()
                for b in more:
                    value += b[row, column, channel].load() * (value * modulates.to("float32") + 1)
                y[channel, row, column].store(value * 0.5 + 0.5)
