"""A convolution to train, with its normalisation."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from fastgen.draw.tensors.functional import ACTIVATIONS
from fastgen.model.blueprint import ConvSpec


class Norm(nn.Module):
    """Instance normalisation in training, which keeps running statistics for sampling.

    With `pooled` the statistics are the whole batch's: batch normalisation. With a `momentum` of
    0 they are the stored ones in training too.
    """

    EPSILON = 1e-5
    mean: Tensor
    variance: Tensor

    def __init__(self, channels: int, pooled: bool) -> None:
        super().__init__()
        self.pooled, self.momentum = pooled, 0.05
        self.weight = nn.Parameter(torch.ones(channels))
        self.bias = nn.Parameter(torch.zeros(channels))
        self.register_buffer("mean", torch.zeros(channels))
        self.register_buffer("variance", torch.ones(channels))

    def forward(self, x: Tensor) -> Tensor:
        state = (self.mean, self.variance, self.weight, self.bias)
        measures = self.training and self.momentum > 0
        # batch_norm keeps channels-last: on a CPU it beats instance_norm even picture by picture.
        if self.pooled or len(x) == 1 or not measures:
            return F.batch_norm(x, *state, measures, self.momentum, self.EPSILON)
        if x.is_cpu and x.requires_grad:
            return torch.cat([self(picture) for picture in x.split(1)])
        return F.instance_norm(x, *state, True, self.momentum, self.EPSILON)

    def affine(self) -> tuple[Tensor, Tensor]:
        """The scale and shift, each (C,), that this layer applies when sampling."""
        scale = self.weight / (self.variance + self.EPSILON).sqrt()
        return scale, self.bias - self.mean * scale


class Conv(nn.Module):
    def __init__(self, spec: ConvSpec, inputs: int, pooled_norm: bool) -> None:
        super().__init__()
        self.spec, self.channels = spec, spec.channels
        self.weight = nn.Parameter(torch.empty(spec.channels, inputs, spec.kernel, spec.kernel))
        self.bias = nn.Parameter(torch.zeros(spec.channels))
        self.before = Norm(inputs, pooled_norm) if spec.norm == "both" else None
        self.after = Norm(spec.channels, pooled_norm) if spec.norm != "none" else None

    def forward(self, x: Tensor) -> Tensor:
        x = F.conv2d(self.before(x) if self.before else x, self.weight, self.bias)
        return ACTIVATIONS[self.spec.activation](self.after(x) if self.after else x)

    def folded(self) -> dict[str, Tensor]:
        """With normalisation moved into the weights: exact, since no padding is ever read."""
        weight: Tensor = self.weight
        bias: Tensor = self.bias
        if self.before:
            scale, shift = self.before.affine()
            weight, bias = weight * scale[:, None, None], bias + weight.sum((2, 3)) @ shift
        if self.after:
            scale, shift = self.after.affine()
            weight, bias = weight * scale[:, None, None, None], bias * scale + shift
        return {"weight": weight, "bias": bias}
