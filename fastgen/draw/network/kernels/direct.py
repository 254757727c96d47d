"""A convolution of any size and width, by its definition.

NumPy's matrix products would do, but their threads go on spinning and slow the other kernels.
"""

import numpy as np

from fastgen.draw.jit.kernel import Kernel, aligned
from fastgen.draw.jit.tracing import Array, Trace, Value
from fastgen.draw.network.kernels.maps import OUTPUTS, whole
from fastgen.draw.network.kernels.tiles import TILES
from fastgen.draw.network.reference import ACTIVATIONS, Maps
from fastgen.model.operations import Convolve


class DirectConvolution:
    def __init__(self, conv: Convolve) -> None:
        self.conv, spare = conv, (0, -conv.channels % OUTPUTS)
        weight = np.pad(conv.weight, (spare, (0, 0), (0, 0), (0, 0)))
        groups = weight.reshape(-1, OUTPUTS, *weight.shape[1:])
        self.weights = np.ascontiguousarray(groups.transpose(0, 3, 4, 2, 1))
        self.biases = np.pad(conv.bias, spare)

    def __call__(self, x: Maps) -> Maps:
        height, width = (side - 2 * self.conv.margin for side in x.shape[:2])
        y = aligned(height, whole(width, TILES), len(self.biases))
        _direct(height, x, y, self.weights, self.biases)
        ACTIVATIONS[self.conv.activation](y)
        return y[:, :width, : self.conv.channels]


@Kernel
def _direct(trace: Trace, row: Value, x: Array, y: Array, weights: Array, biases: Array) -> None:
    sums = trace.scratch(TILES, OUTPUTS)
    for group in trace.loop(weights.shape[0]):
        for left in trace.loop(y.shape[1], TILES):
            for cell in range(TILES):
                sums[cell].store(biases[group * OUTPUTS].load(OUTPUTS))
            for i in trace.loop(weights.shape[1]):
                for j in trace.loop(weights.shape[2]):
                    read = [
                        x[row + i, (left + j + n).at_most(x.shape[1] - 1)] for n in range(TILES)
                    ]
                    for channel in trace.loop(x.shape[2]):
                        taps = weights[group, i, j, channel].load(OUTPUTS)
                        for cell, inputs in enumerate(read):
                            total = sums[cell].load(OUTPUTS)
                            sums[cell].store(total.plus_product(taps, inputs[channel].load()))
            for cell in range(TILES):
                y[row, left + cell, group * OUTPUTS].store(sums[cell].load(OUTPUTS))
