"""The layers of a blueprint as modules. Each can say which window of its input it needs."""

from collections.abc import Callable, Sequence
from typing import Protocol

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from fastgen.generators.blueprint import (
    GUIDE_CHANNELS,
    LEAKY_SLOPE,
    CentreSpec,
    ConvSpec,
    JoinSpec,
    ResampleSpec,
    ResidualSpec,
)
from fastgen.generators.noise import make_impulses_, noise
from fastgen.generators.plane import Axis, Index, Indices, Plane, Window, indices

GuideFunction = Callable[[Plane, Window, int], Sequence[Tensor]]

ACTIVATIONS: dict[str, Callable[[Tensor], Tensor]] = {
    "none": lambda x: x,
    "relu": torch.relu_,
    "leaky": lambda x: F.leaky_relu_(x, LEAKY_SLOPE),
    "tanh": torch.tanh,
}


class Layer(nn.Module):
    """`forward(x, window, plane)` maps `x`, covering `source(window, plane)`, to `window`.

    `level` is that of its output.
    """

    channels: int
    level: int
    margin = 0

    def source(self, window: Window, plane: Plane) -> Window:
        return window.grown(self.margin)


class Link(Protocol):
    """A layer, or whatever computes the same as some."""

    def source(self, window: Window, plane: Plane) -> Window: ...

    def __call__(self, x: Tensor, window: Window, plane: Plane, /) -> Tensor: ...


def sources(chain: Sequence[Link], window: Window, plane: Plane) -> list[Window]:
    """The window that each layer reads, and last the `window` that the chain writes."""
    windows = [window]
    for layer in reversed(chain):
        windows.append(layer.source(windows[-1], plane))
    return windows[::-1]


def run_chain(chain: Sequence[Link], x: Tensor, window: Window, plane: Plane) -> Tensor:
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
        if self.pooled or len(x) == 1 or not measures:  # batch_norm keeps channels-last
            return F.batch_norm(x, *state, measures, self.momentum, self.EPSILON)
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


class Centre(Layer):
    def __init__(self, spec: CentreSpec, inputs: int) -> None:
        super().__init__()
        self.spec, self.channels, self.margin = spec, inputs, spec.radius

    def forward(self, x: Tensor, window: Window, plane: Plane) -> Tensor:
        side = 2 * self.margin + 1
        box = x.new_full((self.channels, 1, side, 1), 1 / side)  # quicker than pooling
        mean = F.conv2d(F.conv2d(x, box, groups=self.channels), box.mT, groups=self.channels)
        return x[(..., *window.within(self.source(window, plane)))] - mean


class Join(Layer):
    def __init__(
        self,
        spec: JoinSpec,
        inputs: int,
        pooled_norm: bool,
        level: int,
        stream: int,
        guide: GuideFunction | None,
    ) -> None:
        super().__init__()
        if spec.guide and guide is None:
            raise ValueError("a layer asks for a lattice guide, and there is none")
        self.noise, self.level, self.stream = spec.noise, level, stream
        self.impulses, self.guide = spec.impulses, guide if spec.guide else None
        self.branch = Stack(spec.branch, spec.noise + GUIDE_CHANNELS * spec.guide, pooled_norm)
        self.channels = inputs + self.branch.channels

    @property
    def spec(self) -> JoinSpec:
        branch = tuple(conv.spec for conv in self.branch.convs)
        guided = self.guide is not None
        return JoinSpec(noise=self.noise, impulses=self.impulses, guide=guided, branch=branch)

    def fresh(self, window: Window, plane: Plane, device: torch.device) -> list[Tensor]:
        """The channels that this layer appends, in parts, so that they are copied only once."""
        wide = window.grown(self.branch.margin)
        uniform = noise(plane, wide, self.level, self.stream, self.noise, device)
        parts = [make_impulses_(uniform, self.impulses)]
        if self.guide:
            parts += self.guide(plane, wide, self.level)
        return [self.branch(_concatenate(*parts))] if self.branch.convs else parts

    def forward(self, x: Tensor, window: Window, plane: Plane) -> Tensor:
        fresh = self.fresh(window, plane, x.device)
        return _concatenate(x, *fresh) if x.numel() else _concatenate(*fresh)


def _concatenate(*parts: Tensor) -> Tensor:
    """Join along channels. The result is channels-last whatever the parts are."""
    return torch.cat([part.permute(0, 2, 3, 1) for part in parts], 3).permute(0, 3, 1, 2)


def _shuffled(x: Tensor) -> Tensor:
    """`pixel_shuffle(x, 2)`, in copies along whole rows, which are several times as quick."""
    batch, channels, height, width = x.shape
    fine = x.new_empty(batch, channels // 4, height, 2, width, 2)
    for place in range(4):
        fine[:, :, :, place // 2, :, place % 2] = x[:, place::4]
    return fine.view(batch, -1, 2 * height, 2 * width)


class Resample(Layer):
    def __init__(self, spec: ResampleSpec, inputs: int, level: int) -> None:
        super().__init__()
        self.spec, self.channels, self.level = spec, inputs, level
        self.interpolates = spec.mode == "linear"
        if spec.mode == "shuffle":
            self.channels, left_over = divmod(inputs, 4)
            if left_over:
                raise ValueError("a shuffle needs a multiple of four channels")

    def _read(self, axis: Axis, index: Index) -> Index:
        """The input cell that an output cell reads; `linear` reads the next one too."""
        if self.interpolates:
            return axis.between(index, self.level)[0]
        find = axis.first_child if self.spec.mode == "decimate" else axis.parent
        return find(index, self.level)

    def source(self, window: Window, plane: Plane) -> Window:
        return Window(*map(self._source_span, plane.axes, window))

    def _source_span(self, axis: Axis, span: range) -> range:
        first, last = self._read(axis, span[0]), self._read(axis, span[-1])
        return range(first, last + (2 if self.interpolates else 1))

    def forward(self, x: Tensor, window: Window, plane: Plane) -> Tensor:
        even = all(axis.halves_evenly(self.level) for axis in plane.axes)
        if self.spec.mode == "shuffle":
            x = _shuffled(x)
        elif even and self.spec.mode in ("repeat", "linear"):
            mode = "bilinear" if self.interpolates else "nearest"
            x = F.interpolate(x, scale_factor=2.0, mode=mode)
        if even and self.spec.mode in ("repeat", "linear", "shuffle"):
            doubled = Window(*(range(2 * s.start, 2 * s.stop) for s in self.source(window, plane)))
            return x[(..., *window.within(doubled))]
        x = x.permute(0, 2, 3, 1)
        for dim, axis, span in zip((1, 2), plane.axes, window, strict=True):
            x = self._along(x, dim, axis, indices(span))
        return x.permute(0, 3, 1, 2)

    def _along(self, x: Tensor, dim: int, axis: Axis, wanted: Indices) -> Tensor:
        """Resample (B, H, W, C) along one axis, cell by cell."""
        found, shape = self._read(axis, wanted), (-1, *[1] * (3 - dim))
        offsets = found - found[0]
        if self.spec.mode == "shuffle":  # `x` is already laid out at twice the size
            offsets = 2 * offsets + wanted - axis.first_child(found, self.level + 1)
        places = torch.from_numpy(offsets).to(x.device)
        taken = x.index_select(dim, places)
        if self.interpolates:
            _, part, whole = axis.between(wanted, self.level)
            share = torch.from_numpy(part / whole).to(x).view(shape)
            return taken.lerp_(x.index_select(dim, places + 1), share)
        if self.spec.mode == "zeros":
            kept = axis.first_child(found, self.level + 1) == wanted
            return taken * torch.from_numpy(kept).to(x).view(shape)
        return taken
