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
        filters = filter_transform(weight) @ weight.reshape(-1, 9).T
        # A matrix product for each of a tile's 36 points: as groups, oneDNN packs them once.
        filters = filters.view(36 * len(weight), -1, 1, 1)
        self.products = onednn.PackedConv(filters, groups=36, shapes=1)

    def __call__(self, x: Tensor, bias: Tensor | None = None) -> Tensor:
        """The convolution; given a bias, the bias and a ReLU too."""
        tiles = x.new_empty(*tile_grid(x), 36, x.shape[1])
        spread(x, tiles)
        row = tiles.view(1, 1, -1, 36 * x.shape[1]).permute(0, 3, 1, 2)
        products = self.products(row, None, "none").permute(0, 2, 3, 1).view(*tiles.shape[:4], -1)
        return gathered(products, x.shape[2:], bias)


def filter_transform(like: Tensor) -> Tensor:
    """(36, 9), from a filter's taps to a tile's points."""
    along = like.new_tensor(FILTER_TIMES_24) / 24
    return torch.kron(along, along)


def tile_grid(x: Tensor) -> tuple[int, int, int]:
    return len(x), -(-x.shape[2] // 4), -(-x.shape[3] // 4)


def spread(x: Tensor, tiles: Tensor, wraps: bool = False, adjoint: bool = False) -> None:
    """From maps (B, C, H, W) into their transformed `tiles` (B, rows, columns, 36, C). Beyond the
    edge lie zeros, unless it `wraps`. The `adjoint` of `gathered` takes a gradient back."""
    maps = x.detach().permute(0, 2, 3, 1).contiguous().numpy()
    _spread(len(tiles) * tiles.shape[1], maps, tiles.numpy(), wraps, adjoint)


def gathered(tiles: Tensor, size: Sequence[int], bias: Tensor | None = None) -> Tensor:
    """From products (B, rows, columns, 36, C) to maps (B, C, *size); given a bias, with the bias
    and a ReLU."""
    batch, rows, columns, _, channels = tiles.shape
    y = tiles.new_empty(batch, 4 * rows, 4 * columns, channels)
    offset = y.new_zeros(channels) if bias is None else bias
    floor = y.new_full((LANES,), -torch.inf if bias is None else 0)
    _gather(batch * rows, tiles.numpy(), offset.numpy(), floor.numpy(), y.numpy())
    return y[:, : size[0], : size[1]].contiguous().permute(0, 3, 1, 2)


def _of_input(d: Sequence[Value]) -> list[Value]:
    a, b, c, e = d[4] - 4 * d[2], d[3] - 4 * d[1], d[4] - d[2], 2 * (d[3] - d[1])
    return [4 * d[0] - 5 * d[2] + d[4], a + b, a - b, c + e, c - e, 4 * d[1] - 5 * d[3] + d[5]]


def _of_output(m: Sequence[Value]) -> list[Value]:
    a, b, c, e = m[1] + m[2], m[1] - m[2], m[3] + m[4], m[3] - m[4]
    return [m[0] + a + c, b + 2 * e, a + 4 * c, b + 8 * e + m[5]]


def _of_gradient(g: Sequence[Value]) -> list[Value]:
    """The transpose of `_of_output`."""
    a, b, c, e = g[0] + g[2], g[1] + g[3], g[0] + 4 * g[2], 2 * g[1] + 8 * g[3]
    return [g[0], a + b, a - b, c + e, c - e, g[3]]


def _both_ways(
    transform: Callable[[Sequence[Value]], list[Value]], tile: list[list[Value]]
) -> list[list[Value]]:
    """The result comes transposed: [column][row]."""
    return [transform(column) for column in zip(*map(transform, tile), strict=True)]


@OpenMPKernel
def _spread(trace: Trace, job: Value, x: Array, tiles: Array, wraps: bool, adjoint: bool) -> None:
    picture, row = job // tiles.shape[1], job % tiles.shape[1]
    padding = trace.scratch(LANES)
    padding.store(trace.constant([0] * LANES, "float32"))

    def read(top: Value, left: Value, channel: Value) -> Value:
        if wraps and not adjoint:
            top, left = (
                (n + side) % side for n, side in zip((top, left), x.shape[1:3], strict=True)
            )
        inside = (top > -1) & (top < x.shape[1]) & (left > -1) & (left < x.shape[2])
        return x[picture, top, left, channel].where(inside, padding).load(LANES)

    for column in trace.loop(tiles.shape[2]):
        for channel in trace.loop(x.shape[3], LANES):
            around = range(4) if adjoint else range(-1, 5)
            tile = [[read(4 * row + i, 4 * column + j, channel) for j in around] for i in around]
            turned = _both_ways(_of_gradient if adjoint else _of_input, tile)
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
