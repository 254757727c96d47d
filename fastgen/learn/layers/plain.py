"""The layers of a blueprint as modules to train. Each knows which window of its input it needs."""

from collections.abc import Sequence

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from fastgen.draw.tensors.functional import (
    ACTIVATIONS,
    concatenate,
    high_pass,
    resample,
    source_maps,
)
from fastgen.model.blueprint import (
    ConvSpec,
    DetailSpec,
    HighPassSpec,
    JoinSpec,
    ResampleSpec,
    ResidualSpec,
)
from fastgen.model.operations import Source
from fastgen.model.resampling import resampled_from
from fastgen.model.windows import Plane, Window


class Layer(nn.Module):
    """`forward(x, window, plane)` maps `x`, covering `source(window, plane)`, to `window`.

    `level` is that of its output.
    """

    channels: int
    level: int
    margin = 0

    def source(self, window: Window, plane: Plane) -> Window:
        return window.grown(self.margin)


def sources(chain: Sequence[Layer], window: Window, plane: Plane) -> list[Window]:
    """The window that each layer reads, and last the `window` that the chain writes."""
    windows = [window]
    for layer in reversed(chain):
        windows.append(layer.source(windows[-1], plane))
    return windows[::-1]


def run_chain(chain: Sequence[Layer], x: Tensor, window: Window, plane: Plane) -> Tensor:
    """`x` covers the chain's source; it is empty if the chain begins with noise."""
    for layer, target in zip(chain, sources(chain, window, plane)[1:], strict=True):
        x = layer(x, target, plane)
    return x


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


class Conv(Layer):
    def __init__(self, spec: ConvSpec, inputs: int, pooled_norm: bool) -> None:
        super().__init__()
        self.spec, self.channels, self.margin = spec, spec.channels, spec.kernel // 2
        self.weight = nn.Parameter(torch.empty(spec.channels, inputs, spec.kernel, spec.kernel))
        self.bias = nn.Parameter(torch.zeros(spec.channels))
        self.before = Norm(inputs, pooled_norm) if spec.norm == "both" else None
        self.after = Norm(spec.channels, pooled_norm) if spec.norm != "none" else None

    def forward(self, x: Tensor, *_: object) -> Tensor:
        x = F.conv2d(self.before(x) if self.before else x, self.weight, self.bias)
        return ACTIVATIONS[self.spec.activation](self.after(x) if self.after else x)

    @torch.no_grad()
    def fold(self) -> None:
        """Move normalisation into the weights: exact, since no padding is ever read."""
        if self.before:
            scale, shift = self.before.affine()
            self.bias.add_(self.weight.sum((2, 3)) @ shift)
            self.weight.mul_(scale[:, None, None])
        if self.after:
            scale, shift = self.after.affine()
            self.weight.mul_(scale[:, None, None, None])
            self.bias.mul_(scale).add_(shift)
        self.before = self.after = None
        self.spec = self.spec.model_copy(update={"norm": "none"})


class Stack(nn.Module):
    """Convolutions in a row, inside a join or a residual block."""

    def __init__(self, specs: Sequence[ConvSpec], inputs: int, pooled_norm: bool) -> None:
        super().__init__()
        self.channels, self.margin = inputs, sum(spec.kernel // 2 for spec in specs)
        for index, spec in enumerate(specs):
            self.add_module(str(index), Conv(spec, self.channels, pooled_norm))
            self.channels = spec.channels

    @property
    def convs(self) -> list[Conv]:
        return [child for child in self.children() if isinstance(child, Conv)]

    def forward(self, x: Tensor) -> Tensor:
        for conv in self.children():
            x = conv(x)
        return x


class Residual(Layer):
    def __init__(self, spec: ResidualSpec, inputs: int, pooled_norm: bool) -> None:
        super().__init__()
        self.body, self.channels = Stack(spec.body, inputs, pooled_norm), inputs
        self.margin = self.body.margin
        if self.body.channels != inputs:
            raise ValueError("a residual block must keep its number of channels")

    @property
    def spec(self) -> ResidualSpec:
        return ResidualSpec(body=tuple(conv.spec for conv in self.body.convs))

    def forward(self, x: Tensor, window: Window, plane: Plane) -> Tensor:
        inner: Tensor = self.body(x)
        return inner + x[(..., *window.within(self.source(window, plane)))]


class HighPass(Layer):
    def __init__(self, spec: HighPassSpec, inputs: int) -> None:
        super().__init__()
        self.spec, self.channels, self.margin = spec, inputs, spec.radius

    def forward(self, x: Tensor, window: Window, plane: Plane) -> Tensor:
        return high_pass(x, self.margin)


class Join(Layer):
    def __init__(
        self, spec: JoinSpec, inputs: int, pooled_norm: bool, sources: Sequence[Source]
    ) -> None:
        super().__init__()
        self._spec = spec
        self.branch = Stack(spec.branch, sum(one.channels for one in sources), pooled_norm)
        self.sources, self.channels = sources, inputs + self.branch.channels

    @property
    def spec(self) -> JoinSpec:
        return self._spec.model_copy(update={"branch": tuple(c.spec for c in self.branch.convs)})

    def forward(self, x: Tensor, window: Window, plane: Plane) -> Tensor:
        wide = window.grown(self.branch.margin)
        parts = [source_maps(one, wide, plane, x.device) for one in self.sources]
        if self.branch.convs:
            parts = [self.branch(concatenate(*parts))]
        return concatenate(x, *parts) if x.numel() else concatenate(*parts)


class Resample(Layer):
    def __init__(self, spec: ResampleSpec, inputs: int, level: int) -> None:
        super().__init__()
        self.spec, self.channels, self.level = spec, spec.channels_from(inputs), level

    def source(self, window: Window, plane: Plane) -> Window:
        return resampled_from(self.spec.mode, self.level, window, plane)

    def forward(self, x: Tensor, window: Window, plane: Plane) -> Tensor:
        return resample(x, self.spec.mode, self.level, window, plane)


class Detail(Layer):
    """Adds `body` of its input to its input, which is enlarged as often as the body enlarges."""

    def __init__(self, body: Sequence[Layer], inputs: int) -> None:
        super().__init__()
        self.body, self.layers, self.channels = list(body), nn.ModuleList(body), inputs
        levels = [layer.level for layer in body if isinstance(layer, Resample)]
        pairs = zip(self.spec.shortcut, levels, strict=True)
        self.shortcut = [Resample(spec, inputs, level) for spec, level in pairs]

    @property
    def spec(self) -> DetailSpec:
        return DetailSpec.model_validate({"body": [layer.spec for layer in self.body]})

    def source(self, window: Window, plane: Plane) -> Window:
        return sources(self.body, window, plane)[0]

    def forward(self, x: Tensor, window: Window, plane: Plane) -> Tensor:
        inner = sources(self.shortcut, window, plane)[0].within(self.source(window, plane))
        enlarged = run_chain(self.shortcut, x[(..., *inner)].contiguous(), window, plane)
        return run_chain(self.body, x, window, plane).add_(enlarged)
