"""A frozen 3x3 convolution in 8-bit integers, by dynamic quantisation (Jacob et al. 2018).

Weights have a scale for each output, and maps one scale that is found at each call.
"""

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.draw.jit import compiler
from fastgen.learn.features import onednn

MOST_WEIGHT = 127
SMALLEST_RANGE = 1e-30


class QuantisedConv:
    """`conv2d(x, weight, padding=1)` to about 1%, for float32 weights (O, I, 3, 3)."""

    def __init__(self, weight: Tensor) -> None:
        scales = weight.abs().amax((1, 2, 3)).clamp_min(SMALLEST_RANGE) / MOST_WEIGHT
        whole = (weight / scales[:, None, None, None]).round()
        self.convolve = onednn.IntegerConv(whole.to(torch.int8), scales)
        self.sums = whole.sum((1, 2, 3)) * scales

    def __call__(self, x: Tensor, bias: Tensor) -> Tensor:
        """With the bias and a ReLU. `x` is not negative."""
        return self.convolve(*quantised(x, x, 0), bias, "relu")

    def of_gated(self, x: Tensor, gate: Tensor) -> Tensor:
        """Of `x` where `gate` is positive, and 0 elsewhere."""
        # oneDNN has zero points too, but sums the weights for them at every call.
        levels, scale = quantised(x, gate, 128)
        return self.convolve(levels, scale, self.sums * (-128 * scale), "none")


def quantised(x: Tensor, gate: Tensor, zero: int) -> tuple[Tensor, float]:
    """Bytes (B, C, H + 2, W + 2) and a scale, such that scale * (bytes - `zero`) is `x` where
    `gate` is positive, and 0 elsewhere and on the border."""
    if compiler.usable():
        from fastgen.learn.features import quantising_kernels as kernels

        if x.shape[1] % kernels.LANES == 0:
            pair = kernels.as_rows(x), kernels.as_rows(gate)
            scale = max(kernels.largest(*pair), SMALLEST_RANGE) / (255 - zero)
            return kernels.rounded(*pair, x.shape, 1 / scale, zero), scale
    x = x if gate is x else onednn.through_relu(x, gate)
    scale = max(x.amax().item(), -x.amin().item(), SMALLEST_RANGE) / (255 - zero)
    levels = (x / scale).add_(zero + 0.5).to(torch.uint8)
    return F.pad(levels, (1, 1, 1, 1), value=zero), scale
