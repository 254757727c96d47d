"""A 3x3 convolution with fixed weights, made fast on the CPU.

Fixed weights can be transformed once. In float32, wide layers then run by Winograd's algorithm;
the others run with oneDNN's packed weights.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from fastgen.draw.jit import compiler
from fastgen.learn.features import onednn, processor

# Below these the transforms, or reading the four times larger weights, cost more than they save.
WINOGRAD_CHANNELS, WINOGRAD_MIN_PIXELS = 64, 12 * 12


def winograd_pays() -> bool:
    """With AVX-512, AMD's processors convolve directly faster than they transform in MKL."""
    wide = processor.has("avx512_f") or processor.has("avx512f")
    return not (processor.is_amd() and wide) and compiler.usable()


class _Kernel:
    """One direction of a convolution, its weights transformed when first needed."""

    def __init__(self, weight: Tensor) -> None:
        self.weight = weight
        self.packed = onednn.PackedConv(weight, padding=1, shapes=2)

    @cached_property
    def winograd(self) -> Callable[[Tensor, Tensor | None], Tensor]:
        from fastgen.learn.features.winograd import Winograd

        return Winograd(self.weight)

    def __call__(self, x: Tensor, bias: Tensor | None = None) -> Tensor:
        """The convolution; given a bias, the bias and a ReLU too."""
        wide = not any(count % WINOGRAD_CHANNELS for count in self.weight.shape[:2])
        large = x.numel() // x.shape[1] >= WINOGRAD_MIN_PIXELS
        if wide and large and winograd_pays():
            return self.winograd(x, bias)
        return self.packed(x, bias, "none" if bias is None else "relu")


class _ConvReLU(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, bias: Tensor, ahead: _Kernel, back: _Kernel) -> Tensor:
        y = ahead(x, bias).detach()
        ctx.back = back
        ctx.save_for_backward(y)
        return y

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None, None]:
        with torch.autocast("cpu", enabled=False):  # as it was for the forward pass
            return ctx.back(onednn.through_relu(gradient, ctx.saved_tensors[0])), None, None, None


class FrozenConvReLU(nn.Module):
    """`relu(conv2d(x, weight, bias, padding=1))`, differentiable in `x` alone."""

    weight: Tensor
    bias: Tensor

    def __init__(self, weight: Tensor, bias: Tensor) -> None:
        super().__init__()
        self.register_buffer("weight", weight, persistent=False)
        self.register_buffer("bias", bias, persistent=False)
        self._ways: tuple[_Kernel, _Kernel] | None = None

    def forward(self, x: Tensor) -> Tensor:
        if not onednn.usable(x):
            return F.conv2d(x, self.weight, self.bias, padding=1).relu_()
        if self._ways is None:
            self._ways = _Kernel(self.weight), _Kernel(self.weight.flip(2, 3).transpose(0, 1))
        y: Tensor = _ConvReLU.apply(x, self.bias, *self._ways)
        return y
