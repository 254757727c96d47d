"""3x3 convolutions that keep their input's size. On the CPU they run as compiled kernels."""

from functools import cache
from math import prod
from typing import Any

import numpy as np
import torch
import torch.nn.functional as F
from numpy.typing import NDArray
from torch import Tensor, nn

from fastgen.draw.jit import compiler

Maps = NDArray[np.float32]
CACHED_FILTERS = 36 * 128 * 128


@cache
def _kernels() -> Any:
    from fastgen.learn.convolution import kernels  # it needs llvmlite, which may be missing

    return kernels


def _compiled(x: Tensor) -> bool:
    plain = x.is_cpu and x.dtype == torch.float32 and not torch.is_autocast_enabled("cpu")
    return plain and compiler.usable()


def _whole(channels: int) -> int:
    whole: int = channels + -channels % _kernels().GROUP
    return whole


def _padded(x: Maps) -> Maps:
    """With zeros, to whole groups of channels along its last axis."""
    if (channels := x.shape[-1]) == _whole(channels):
        return np.ascontiguousarray(x)
    wide = np.zeros((*x.shape[:-1], _whole(channels)), np.float32)
    wide[..., :channels] = x
    return wide


def _maps(x: Tensor) -> Maps:
    """From (B, C, H, W) to the kernels' layout."""
    return _padded(x.numpy(force=True).transpose(0, 2, 3, 1))


def _tensor(maps: Maps, channels: int) -> Tensor:
    """The opposite of `_maps`."""
    return torch.from_numpy(np.ascontiguousarray(maps[..., :channels]).transpose(0, 3, 1, 2))


def _new(*shape: int) -> Maps:
    return torch.empty(shape, dtype=torch.float32, device="cpu").numpy()  # on a cache line


def _taps(weight: Tensor) -> Maps:
    return np.ascontiguousarray(weight.numpy(force=True)).reshape(*weight.shape[:2], 9)


def modulated_conv(
    x: Tensor,
    weight: Tensor,
    modulation: Tensor,
    wraps: bool,
    addend: Tensor | None = None,
    hardswish: bool = False,
) -> Tensor:
    """activation((1 + gain) * convolution + bias) + addend, where `modulation` (B, 2, C) gives each
    picture a gain and a bias. It is padded with zeros, or if it `wraps` with the opposite edges."""
    if _compiled(x) and max(weight.shape) <= _kernels().MOST_TRAINED:
        y: Tensor = _Modulated.apply(x, weight, modulation, addend, hardswish, wraps)
        return y
    gain, bias = modulation[..., None, None].unbind(1)
    y = F.conv2d(F.pad(x, [1] * 4, "circular") if wraps else x, weight, padding=int(not wraps))
    y = torch.addcmul(bias, y, 1 + gain)
    y = F.hardswish(y) if hardswish else y
    return y if addend is None else y + addend


class _Modulated(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, weight: Tensor, modulation: Tensor, *rest: Any) -> Tensor:
        (addend, *switches), maps = rest, _maps(x)
        sums, y = (_new(*maps.shape[:3], _whole(len(weight))) for _ in range(2))
        ctx.layer = maps, _taps(weight), _padded(modulation.numpy(force=True)), sums, *switches
        share = -(-len(x) // torch.get_num_threads())
        ctx.jobs = -(-len(x) // share), share
        _kernels().forward(*ctx.jobs, ctx.layer, None if addend is None else _maps(addend), y)
        return _tensor(y, len(weight))

    @staticmethod
    def backward(ctx: Any, of_y: Tensor) -> tuple[Tensor | None, ...]:
        (x, taps, modulation, sums, *_), needed = ctx.layer, ctx.needs_input_grad
        of_x, of_taps = _new(*x.shape) if needed[0] else None, _new(ctx.jobs[0], *taps.shape)
        of_modulation = np.zeros_like(modulation)
        gradients = of_x, of_taps, of_modulation, _new(*sums.shape)
        _kernels().backward(*ctx.jobs, ctx.layer, _maps(of_y), gradients)
        outputs, inputs, _ = taps.shape
        return (
            None if of_x is None else _tensor(of_x, inputs),
            torch.from_numpy(sum(of_taps[1:], of_taps[0]).reshape(outputs, inputs, 3, 3)),
            torch.from_numpy(of_modulation[..., :outputs]),
            of_y if needed[3] else None,
            *[None] * 2,
        )


class FrozenConvReLU(nn.Module):
    """`relu(conv2d(x, weight, bias, padding=1))`, differentiable in `x` alone."""

    weight: Tensor
    bias: Tensor

    def __init__(self, weight: Tensor, bias: Tensor) -> None:
        super().__init__()
        self.register_buffer("weight", weight, persistent=False)
        self.register_buffer("bias", bias, persistent=False)
        self._filters: dict[bool, Maps] = {}

    def forward(self, x: Tensor) -> Tensor:
        if not _compiled(x) or max(self.weight.shape) > _kernels().MOST_FROZEN:
            return F.conv2d(x, self.weight, self.bias, padding=1).relu_()
        y: Tensor = _Frozen.apply(x, self)
        return y

    def convolved(self, x: Tensor, back: bool) -> Tensor:
        """`back`, without the bias and the ReLU, it takes a gradient back."""
        kernels, maps, outputs = _kernels(), _maps(x), self.weight.shape[back]
        if back not in self._filters:
            filters = _new(_whole(outputs) // kernels.GROUP, 36, maps.shape[3], kernels.GROUP)
            kernels.transform(1, _taps(self.weight), filters, back)
            self._filters[back] = filters
        filters, y = self._filters[back], _new(*maps.shape[:3], _whole(outputs))
        tiles, few = len(x) * prod(-(-side // 4) for side in x.shape[2:]), kernels.FEW_TILES
        most = few if filters.size <= CACHED_FILTERS else kernels.MOST_TILES
        batch = min(-(-tiles // (few * torch.get_num_threads())) * few, most)
        bias = None if back else _padded(self.bias.numpy())
        kernels.frozen(-(-tiles // batch), maps, filters, bias, y, batch)
        return _tensor(y, outputs)


class _Frozen(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, layer: FrozenConvReLU) -> Tensor:
        ctx.layer = layer
        ctx.save_for_backward(y := layer.convolved(x, back=False))
        return y

    @staticmethod
    def backward(ctx: Any, of_y: Tensor) -> tuple[Tensor, None]:
        passed = torch.ops.aten.threshold_backward(of_y, ctx.saved_tensors[0], 0)
        return ctx.layer.convolved(passed, back=True), None
