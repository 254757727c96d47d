"""The two transforms of Winograd's F(4x4, 3x3) as compiled kernels, each one pass over memory."""

from collections.abc import Callable, Sequence
from itertools import product

import torch
from torch import Tensor

from fastgen.draw.jit.tracing import Array, Trace, Value
from fastgen.learn.features.openmp import OpenMPKernel

LANES = 8  # channels must be a multiple of this


def spread(x: Tensor) -> Tensor:
    """From maps (B, H, W, C) to their transformed tiles (B, rows, columns, 36, C)."""
    batch, height, width, channels = x.shape
    tiles = x.new_empty(batch, -(-height // 4), -(-width // 4), 36, channels)
    _spread(batch * tiles.shape[1], x.detach().contiguous().numpy(), tiles.numpy())
    return tiles


def gathered(tiles: Tensor, bias: Tensor | None) -> Tensor:
    """From products (B, rows, columns, 36, C) to maps (B, 4 rows, 4 columns, C); given a bias,
    with the bias and a ReLU."""
    batch, rows, columns, _, channels = tiles.shape
    y = tiles.new_empty(batch, 4 * rows, 4 * columns, channels)
    offset = tiles.new_zeros(channels) if bias is None else bias
    floor = tiles.new_full((LANES,), -torch.inf if bias is None else 0)
    _gather(batch * rows, tiles.numpy(), offset.numpy(), floor.numpy(), y.numpy())
    return y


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
