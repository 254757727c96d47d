"""A 3x3 convolution that keeps its input's size, and whose weights are trained."""

from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.learn.features.frozen_conv import winograd_pays

# Below these the transforms cost more than they save.
WINOGRAD_MIN_CHANNELS, WINOGRAD_MIN_CELLS = 32, 1500


def padded_conv(x: Tensor, weight: Tensor, wraps: bool) -> Tensor:
    """Padded with zeros, or if it `wraps` with the opposite edges."""
    wide = all(n >= WINOGRAD_MIN_CHANNELS and n % 8 == 0 for n in weight.shape[:2])
    plain = x.is_cpu and x.dtype == torch.float32 and not torch.is_autocast_enabled("cpu")
    if wide and plain and x.numel() >= WINOGRAD_MIN_CELLS * x.shape[1] and winograd_pays():
        y: Tensor = _Winograd.apply(x, weight, wraps)
        return y
    if not wraps:
        return F.conv2d(x, weight, padding=1)
    padded = F.pad(x, [1] * 4, "circular").contiguous(memory_format=torch.channels_last)
    return F.conv2d(padded, weight)


class _Winograd(torch.autograd.Function):
    """The result and both gradients each take a quarter of the usual multiplications."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, weight: Tensor, wraps: bool) -> Tensor:
        ctx.wraps, tiles = wraps, _tiles(x, wraps)
        ctx.save_for_backward(tiles, weight)
        return _convolved(tiles, weight.flatten(2).permute(2, 1, 0), x)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor, None]:
        from fastgen.learn.features.winograd import filter_transform

        tiles, weight = ctx.saved_tensors
        mirrored = weight.flatten(2).flip(2).permute(2, 0, 1)
        of_x = _convolved(_tiles(gradient, ctx.wraps), mirrored, gradient)
        of_filters = _tiles(gradient, False, adjoint=True).mT @ tiles
        return of_x, (of_filters.flatten(1).T @ filter_transform(weight)).view(weight.shape), None


def _tiles(x: Tensor, wraps: bool, adjoint: bool = False) -> Tensor:
    """(36, tiles, C)."""
    from fastgen.learn.features.winograd import spread, tile_grid

    grid = tile_grid(x)
    tiles = x.new_empty(*grid, 36, x.shape[1])
    spread(x, tiles, wraps, adjoint)
    return tiles.flatten(0, 2).transpose(0, 1)


def _convolved(tiles: Tensor, taps: Tensor, like: Tensor) -> Tensor:
    """With `taps` (9, inputs, outputs), at the size of `like`."""
    from fastgen.learn.features.winograd import filter_transform, gathered, tile_grid

    filters = (filter_transform(taps) @ taps.flatten(1)).view(36, *taps.shape[1:])
    products = (tiles @ filters).unflatten(1, tile_grid(like)).movedim(0, 3)
    return gathered(products, like.shape[2:])
