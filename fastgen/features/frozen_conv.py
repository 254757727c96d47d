"""A 3x3 convolution with fixed weights, made fast on the CPU.

Fixed weights can be transformed once. Wide layers then run as Winograd's F(4x4, 3x3) (Lavin and
Gray 2016), with a quarter of the multiplications, and the others with oneDNN's packed weights.
Winograd needs float32 and quick matrix products; without them every layer takes the second way.
"""

from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from fastgen.hardware import onednn

_INPUT = [
    [4, 0, -5, 0, 1, 0],
    [0, -4, -4, 1, 1, 0],
    [0, 4, -4, -1, 1, 0],
    [0, -2, -1, 2, 1, 0],
    [0, 2, -1, -2, 1, 0],
    [0, 4, 0, -5, 0, 1],
]
_FILTER = [
    [1 / 4, 0, 0],
    [-1 / 6, -1 / 6, -1 / 6],
    [-1 / 6, 1 / 6, -1 / 6],
    [1 / 24, 1 / 12, 1 / 6],
    [1 / 24, -1 / 12, 1 / 6],
    [0, 0, 1],
]
_OUTPUT = [[1, 1, 1, 1, 1, 0], [0, 1, -1, 2, -2, 0], [0, 1, 1, 4, 4, 0], [0, 1, -1, 8, -8, 1]]
# Each one-dimensional transform applied along both axes, as a single matrix.
INPUT, FILTER, OUTPUT = (
    torch.kron(m, m)
    for m in (torch.tensor(rows, dtype=torch.float32) for rows in (_INPUT, _FILTER, _OUTPUT))
)
# Below these the transforms, or reading the four times larger weights, cost more than they save.
WINOGRAD_MIN_WEIGHTS = 64 * 128
WINOGRAD_MIN_PIXELS = 12 * 12


def winograd_filters(weight: Tensor) -> Tensor:
    """Weights (O, I, 3, 3) as 36 matrices (36, I, O)."""
    outputs, inputs = weight.shape[:2]
    return (FILTER @ weight.permute(2, 3, 1, 0).reshape(9, -1)).view(36, inputs, outputs)


def winograd_conv(x: Tensor, filters: Tensor) -> Tensor:
    """`conv2d(x, weight, padding=1)` from `winograd_filters(weight)`, channels-last."""
    batch, channels, height, width = x.shape
    padded = F.pad(x.permute(0, 2, 3, 1), (0, 0, 1, 1 + -width % 4, 1, 1 + -height % 4))
    tiles = padded.unfold(1, 6, 4).unfold(2, 6, 4).permute(0, 1, 2, 4, 5, 3)
    rows, columns = tiles.shape[1:3]
    tiles = tiles.reshape(-1, 36, channels)
    spread = torch.bmm(INPUT.expand(len(tiles), -1, -1), tiles)
    products = torch.bmm(spread.transpose(0, 1), filters).transpose(0, 1)
    y = torch.bmm(OUTPUT.expand(len(tiles), -1, -1), products).view(batch, rows, columns, 4, 4, -1)
    y = y.transpose(2, 3).reshape(batch, 4 * rows, 4 * columns, -1)
    return y[:, :height, :width].contiguous().permute(0, 3, 1, 2)


class _Kernel:
    """One direction of a convolution, its weights transformed when first needed."""

    def __init__(self, weight: Tensor) -> None:
        self.weight = weight
        self.filters: Tensor | None = None
        self.packed: onednn.PackedConv | None = None

    def __call__(self, x: Tensor, bias: Tensor | None = None) -> Tensor:
        """The convolution; given a bias, the bias and a ReLU too."""
        wide = self.weight.shape[0] * self.weight.shape[1] >= WINOGRAD_MIN_WEIGHTS
        large = x.numel() // x.shape[1] >= WINOGRAD_MIN_PIXELS
        if wide and large and x.dtype == torch.float32 and not onednn.outruns_blas():
            if self.filters is None:
                self.filters = winograd_filters(self.weight)
            y = winograd_conv(x, self.filters)
            return y if bias is None else y.add_(bias[:, None, None]).relu_()
        if self.packed is None:
            self.packed = onednn.PackedConv(self.weight, padding=1, shapes=2)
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
        gradient = torch.ops.aten.threshold_backward(gradient, ctx.saved_tensors[0], 0)
        return ctx.back(gradient), None, None, None


class FrozenConvReLU(nn.Module):
    """`relu(conv2d(x, weight, bias, padding=1))`, differentiable in `x` alone."""

    weight: Tensor
    bias: Tensor

    def __init__(self, weight: Tensor, bias: Tensor) -> None:
        super().__init__()
        self.register_buffer("weight", weight, persistent=False)
        self.register_buffer("bias", bias, persistent=False)
        self._kernels: dict[torch.dtype, tuple[_Kernel, _Kernel]] = {}

    def forward(self, x: Tensor) -> Tensor:
        if not onednn.usable(x):
            return F.conv2d(x, self.weight, self.bias, padding=1).relu_()
        if x.dtype not in self._kernels:
            weight = self.weight.to(x.dtype)
            self._kernels[x.dtype] = _Kernel(weight), _Kernel(weight.flip(2, 3).transpose(0, 1))
        y: Tensor = _ConvReLU.apply(x, self.bias.to(x.dtype), *self._kernels[x.dtype])
        return y
