"""Winograd's F(4x4, 3x3) (Lavin and Gray 2016): a quarter of a convolution's multiplications.

Each of its two transforms is a compiled kernel, and one pass over memory.
"""

from collections.abc import Callable, Sequence
from itertools import product

import torch
from torch import Tensor

from fastgen.draw.jit.tracing import Array, Trace, Value
from fastgen.learn.features import onednn
from fastgen.learn.features.openmp import OpenMPKernel

LANES = 8  # channels must be a multiple of this
FILTER_TIMES_24 = [[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]


class Winograd:
    """`conv2d(x, weight, padding=1)` for float32 weights (O, I, 3, 3), channels-last."""

    def __init__(self, weight: Tensor) -> None:
        self.outputs, along = len(weight), weight.new_tensor(FILTER_TIMES_24) / 24
        filters = torch.kron(along, along) @ weight.reshape(-1, 9).T
        # A matrix product for each of a tile's 36 points: as groups, oneDNN packs them once.
        filters = filters.view(36 * self.outputs, -1, 1, 1)
        self.products = onednn.PackedConv(filters, groups=36, shapes=1)

    def __call__(self, x: Tensor, bias: Tensor | None = None) -> Tensor:
        """The convolution; given a bias, the bias and a ReLU too."""
        batch, inputs, height, width = x.shape
        rows, columns = -(-height // 4), -(-width // 4)
        tiles = x.new_empty(batch, rows, columns, 36, inputs)
        _spread(batch * rows, x.detach().permute(0, 2, 3, 1).contiguous().numpy(), tiles.numpy())
        row = tiles.view(1, 1, -1, 36 * inputs).permute(0, 3, 1, 2)
        products = self.products(row, None, "none").permute(0, 2, 3, 1).view(*tiles.shape[:4], -1)
        y = x.new_empty(batch, 4 * rows, 4 * columns, self.outputs)
        offset = x.new_zeros(self.outputs) if bias is None else bias
        floor = x.new_full((LANES,), -torch.inf if bias is None else 0)
        _gather(batch * rows, products.numpy(), offset.numpy(), floor.numpy(), y.numpy())
        return y[:, :height, :width].contiguous().permute(0, 3, 1, 2)


def _of_input(d: Sequence[Value]) -> list[Value]:
    a, b, c, e = d[4] - 4 * d[2], d[3] - 4 * d[1], d[4] - d[2], 2 * (d[3] - d[1])
    return [4 * d[0] - 5 * d[2] + d[4], a + b, a - b, c + e, c - e, 4 * d[1] - 5 * d[3] + d[5]]


def _of_output(m: Sequence[Value]) -> list[Value]:
    a, b, c, e = m[1] + m[2], m[1] - m[2], m[3] + m[4], m[3] - m[4]
    return [m[0] + a + c, b + 2 * e, a + 4 * c, b + 8 * e + m[5]]


def _both_ways(
    transform: Callable[[Sequence[Value]], list[Value]], tile: list[list[Value]]
) -> list[list[Value]]:
    """The result comes transposed: [column][row]."""
    return [transform(column) for column in zip(*map(transform, tile), strict=True)]


@OpenMPKernel
def _spread(trace: Trace, job: Value, x: Array, tiles: Array) -> None:
    picture, row = job // tiles.shape[1], job % tiles.shape[1]
    padding = trace.scratch(LANES)
    padding.store(trace.constant([0] * LANES, "float32"))

    def read(top: Value, left: Value, channel: Value) -> Value:
        inside = (top > -1) & (top < x.shape[1]) & (left > -1) & (left < x.shape[2])
        return x[picture, top, left, channel].where(inside, padding).load(LANES)

    for column in trace.loop(tiles.shape[2]):
        for channel in trace.loop(x.shape[3], LANES):
            around = range(-1, 5)
            tile = [[read(4 * row + i, 4 * column + j, channel) for j in around] for i in around]
            turned = _both_ways(_of_input, tile)
            for i, j in product(range(6), repeat=2):
                tiles[picture, row, column, 6 * i + j, channel].store(turned[j][i])


@OpenMPKernel
def _gather(trace: Trace, job: Value, tiles: Array, bias: Array, floor: Array, y: Array) -> None:
    picture, row = job // tiles.shape[1], job % tiles.shape[1]
    for column in trace.loop(tiles.shape[2]):
        own = tiles[picture, row, column]
        for channel in trace.loop(y.shape[3], LANES):
            tile = [[own[6 * i + j, channel].load(LANES) for j in range(6)] for i in range(6)]
            turned, offset = _both_ways(_of_output, tile), bias[channel].load(LANES)
            for i, j in product(range(4), repeat=2):
                value, least = turned[j][i] + offset, floor.load(LANES)
                # Written so that NaN passes, as it does through torch's ReLU.
                y[picture, 4 * row + i, 4 * column + j, channel].store(
                    least.where(value < least, value)
                )
