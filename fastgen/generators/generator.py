"""A blueprint brought to life: the one module behind every kind of generator."""

import copy
from collections.abc import Collection, Sequence
from typing import Protocol

import torch
from torch import Tensor, nn

from fastgen.generators.blueprint import (
    MAX_LEVEL,
    MAX_RADIUS,
    Blueprint,
    CentreSpec,
    ConvSpec,
    JoinSpec,
    LayerSpec,
    ResampleSpec,
)
from fastgen.generators.guide import Guide
from fastgen.generators.layers import Centre, Conv, Join, Layer, Resample, Residual
from fastgen.generators.plane import Plane, Window

# Units that start at different thresholds give sparse features from the first step.
THRESHOLD_SPREAD = (-1.0, 0.5)


class Generator(nn.Module):
    """Maps a window of the plane to pixels (B, C, H, W), nominally in [0, 1].

    In `eval` mode a pixel depends on its seed and its coordinates alone. Weights are left
    unset: call `initialise`, or load them.
    """

    def __init__(
        self, blueprint: Blueprint, guide: Guide | None = None, pooled_norm: bool = False
    ) -> None:
        super().__init__()
        if not blueprint or not isinstance(blueprint[0], JoinSpec):
            raise ValueError("a generator must begin by joining noise")
        self.guide, self.levels = guide, _levels(blueprint)
        self.chain: list[Layer] = []
        for spec, level in zip(blueprint, self.levels, strict=True):
            self.chain.append(self._build(spec, level, pooled_norm))
        self.layers = nn.ModuleList(self.chain)

    def _build(self, spec: LayerSpec, level: int, pooled_norm: bool) -> Layer:
        inputs = self.chain[-1].channels if self.chain else 0
        if isinstance(spec, ConvSpec):
            return Conv(spec, inputs, pooled_norm)
        if isinstance(spec, ResampleSpec):
            return Resample(spec, inputs, level)
        if isinstance(spec, JoinSpec):
            stream = sum(isinstance(layer, Join) for layer in self.chain)
            draw_guide = self.guide.draw if self.guide else None
            return Join(spec, inputs, pooled_norm, level, stream, draw_guide)
        if isinstance(spec, CentreSpec):
            return Centre(spec, inputs)
        return Residual(spec, inputs, pooled_norm)

    @property
    def convs(self) -> list[Conv]:
        return [module for module in self.modules() if isinstance(module, Conv)]

    @property
    def channels(self) -> int:
        return self.chain[-1].channels

    @property
    def device(self) -> torch.device:
        return next(self.parameters()).device

    @property
    def blueprint(self) -> Blueprint:
        return tuple(layer.spec for layer in self.chain)  # type: ignore[misc]

    def multiply_adds(self) -> float:
        """The convolutions' cost for one output pixel, margins aside."""
        return sum(
            conv.weight.numel() / 4**level
            for layer, level in zip(self.chain, self.levels, strict=True)
            for conv in layer.modules()
            if isinstance(conv, Conv)
        )

    @torch.no_grad()
    def initialise(self, colour: Tensor, random: torch.Generator) -> None:
        """Draw fresh weights, such that the first pictures are nearly the flat `colour` (C,)."""
        for conv in self.convs:
            gain = 1.0 if conv.spec.activation == "none" else 2**0.5
            nn.init.orthogonal_(conv.weight, gain, generator=random)
            if conv.after and conv.spec.activation != "none":
                conv.after.bias.copy_(torch.linspace(*THRESHOLD_SPREAD, conv.channels))
        for layer in self.chain:
            if isinstance(layer, Residual):
                layer.body.convs[-1].weight.mul_(0.3)
        last, centred = self.convs[-1], 2 * colour - 1
        centred = centred.repeat_interleave(last.channels // len(colour))  # before a shuffle
        last.weight.mul_(0.3)
        squashed = last.spec.activation == "tanh"
        last.bias.copy_(centred.clamp(-0.95, 0.95).atanh() if squashed else centred)

    def forward(self, window: Window, plane: Plane) -> Tensor:
        windows = sources(self.chain, window, plane)
        x = torch.empty(0, device=self.device)
        for layer, target in zip(self.chain, windows[1:], strict=True):
            x = layer(x, target, plane)
        return 0.5 * x + 0.5

    def centre(self, reach: float, scales: Collection[int] = ()) -> None:
        """Subtract features' mean over `reach` pixels each way, as they are handed on to be
        interpolated: the coarsest, and those whose cells are `scales` pixels wide.

        The normalisation that follows must then be measured again.
        """
        for index in reversed(range(len(self.chain) - 1)):
            after, level = self.chain[index + 1], self.levels[index]
            radius = min(round(reach / 2**level), MAX_RADIUS)
            chosen = level == max(self.levels) or 2**level in scales
            if chosen and radius and isinstance(after, Resample) and after.interpolates:
                centre = Centre(CentreSpec(radius=radius), self.chain[index - 1].channels)
                self.chain.insert(index, centre)
                self.layers.insert(index, centre)
                self.levels.insert(index, level)

    def folded(self) -> "Generator":
        """A frozen copy for sampling, with normalisation folded into the convolutions."""
        folded = copy.deepcopy(self).eval().requires_grad_(False)
        for conv in folded.convs:
            conv.fold()
        return folded


class Reader(Protocol):
    def source(self, window: Window, plane: Plane) -> Window: ...


def sources(layers: Sequence[Reader], window: Window, plane: Plane) -> list[Window]:
    """The window that each layer reads, and last the `window` that the chain writes."""
    windows = [window]
    for layer in reversed(layers):
        windows.append(layer.source(windows[-1], plane))
    return windows[::-1]


def _levels(blueprint: Blueprint) -> list[int]:
    """The level of each layer's output; the last layer writes pixels, level 0."""
    levels, level = [], 0
    for spec in reversed(blueprint):
        levels.append(level)
        if isinstance(spec, ResampleSpec):
            level += -1 if spec.mode == "decimate" else 1
        if not 0 <= level <= MAX_LEVEL:
            raise ValueError(f"a generator's levels must lie between 0 and {MAX_LEVEL}")
    return levels[::-1]
