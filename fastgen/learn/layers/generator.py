"""A chain of convolutional layers as a module to train."""

import copy
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import count

import numpy as np
import torch
from torch import Tensor, nn

from fastgen.draw.network.renderer import maps_of
from fastgen.learn.layers.plain import (
    Conv,
    Detail,
    HighPass,
    Join,
    Layer,
    Resample,
    Residual,
    run_chain,
)
from fastgen.model.blueprint import (
    MAX_RADIUS,
    Blueprint,
    ConvSpec,
    DetailSpec,
    HighPassSpec,
    JoinSpec,
    LayerSpec,
    ResampleSpec,
    ResidualSpec,
    levels,
)
from fastgen.model.guide import Guide
from fastgen.model.network import Network, sources
from fastgen.model.windows import Plane, Window

# Units that start at different thresholds give sparse features from the first step.
THRESHOLD_SPREAD = (-1.0, 0.5)
DETAIL_GAIN = 0.1


def network_of(layers: Blueprint, state: Mapping[str, Tensor]) -> Network:
    return Network(layers, {name: value.numpy(force=True).copy() for name, value in state.items()})


def drawn(network: Network, level: int, window: Window, plane: Plane) -> Tensor:
    """The pixels (B, C, H, W) of finished layers that end at `level`, without a gradient."""
    output = network.output(level)
    maps = [maps_of(output, window, replace(plane, seeds=(seed,))) for seed in plane.seeds]
    return 0.5 * torch.from_numpy(np.stack(maps)).permute(0, 3, 1, 2) + 0.5


class Generator(nn.Module):
    """Maps a window of the plane's `level` to pixels (B, C, H, W), nominally in [0, 1].

    In `eval` mode a pixel depends on its seed and its coordinates alone. Weights are left
    unset: call `initialise`, or load them. One that follows other layers takes their `inputs`
    channels, and leaves them the streams of noise before `first_stream`.
    """

    def __init__(
        self,
        blueprint: Blueprint,
        guide: Guide | None = None,
        pooled_norm: bool = False,
        level: int = 0,
        inputs: int = 0,
        first_stream: int = 0,
    ) -> None:
        super().__init__()
        self.level = level
        self.chain = _Builder(guide, pooled_norm, first_stream).chain(blueprint, inputs, level)
        self.layers = nn.ModuleList(self.chain)

    @property
    def convs(self) -> list[Conv]:
        return [module for module in self.modules() if isinstance(module, Conv)]

    @property
    def channels(self) -> int:
        return self.chain[-1].channels

    def check_draws(self, channels: int) -> None:
        if self.channels != channels:
            raise ValueError(f"they end in {self.channels} channels, and {channels} are wanted")
        if not isinstance([one for one in self.chain if not isinstance(one, Resample)][-1], Conv):
            raise ValueError("they must end in a convolution")

    @torch.no_grad()
    def initialise(self, random: torch.Generator, colour: Tensor | None = None) -> None:
        """Draw weights such that the first pictures are nearly the flat `colour` (C,); or without
        one, nearly the input of a detail stage."""
        for conv in self.convs:
            gain = 1.0 if conv.spec.activation == "none" else 2**0.5
            nn.init.orthogonal_(conv.weight, gain, generator=random)
            if conv.after and conv.spec.activation != "none":
                conv.after.bias.copy_(torch.linspace(*THRESHOLD_SPREAD, conv.channels))
        if colour is None:
            self.convs[-1].weight.mul_(DETAIL_GAIN)
            return
        for layer in self.chain:
            if isinstance(layer, Residual):
                layer.body.convs[-1].weight.mul_(0.3)
        last, centred = self.convs[-1], 2 * colour - 1
        centred = centred.repeat_interleave(last.channels // len(colour))  # before a shuffle
        last.weight.mul_(0.3)
        squashed = last.spec.activation == "tanh"
        last.bias.copy_(centred.clamp(-0.95, 0.95).atanh() if squashed else centred)

    def forward(self, window: Window, plane: Plane, given: Tensor | None = None) -> Tensor:
        """`given` is the first layer's `source` of the earlier layers' output, on [-1, 1]."""
        x = torch.empty(0, device=self.convs[0].weight.device) if given is None else given
        return 0.5 * run_chain(self.chain, x, window, plane) + 0.5

    def add_high_passes(self, reach: float, scales: Collection[int] = ()) -> None:
        """Subtract features' mean over `reach` pixels each way, as they are handed on to be
        interpolated: the coarsest, and those whose cells are `scales` pixels wide.

        The normalisation that follows must then be measured again.
        """
        above = [layer.level - self.level for layer in self.chain]
        for index in reversed(range(len(self.chain) - 1)):
            after, level = self.chain[index + 1], above[index]
            radius = min(round(reach / 2**level), MAX_RADIUS)
            chosen = level == max(above) or 2**level in scales
            if chosen and radius and isinstance(after, Resample) and after.spec.mode == "linear":
                high_pass = HighPass(HighPassSpec(radius=radius), self.chain[index - 1].channels)
                high_pass.level = self.chain[index].level
                self.chain.insert(index, high_pass)
                self.layers.insert(index, high_pass)

    def folded(self) -> Network:
        """As plain data, with normalisation folded into the convolutions."""
        folded = copy.deepcopy(self)
        for conv in folded.convs:
            conv.fold()
        specs: Blueprint = tuple(layer.spec for layer in folded.chain)  # type: ignore[misc]
        return network_of(specs, folded.state_dict())


class _Builder:
    def __init__(self, guide: Guide | None, pooled_norm: bool, first_stream: int) -> None:
        self.guide, self.pooled_norm, self.streams = guide, pooled_norm, count(first_stream)

    def chain(self, specs: Sequence[LayerSpec], inputs: int, last_level: int) -> list[Layer]:
        layers: list[Layer] = []
        for spec, level in zip(specs, levels(specs, last_level, begins=not inputs), strict=True):
            layers.append(self._layer(spec, layers[-1].channels if layers else inputs, level))
            layers[-1].level = level
        return layers

    def _layer(self, spec: LayerSpec, inputs: int, level: int) -> Layer:
        if isinstance(spec, ConvSpec):
            return Conv(spec, inputs, self.pooled_norm)
        if isinstance(spec, ResampleSpec):
            return Resample(spec, inputs, level)
        if isinstance(spec, JoinSpec):
            noise = sources(spec, level, next(self.streams), self.guide)
            return Join(spec, inputs, self.pooled_norm, noise)
        if isinstance(spec, HighPassSpec):
            return HighPass(spec, inputs)
        if isinstance(spec, ResidualSpec):
            return Residual(spec, inputs, self.pooled_norm)
        if isinstance(spec, DetailSpec):
            return Detail(self.chain(spec.body, inputs, level), inputs)
        raise ValueError(f"a {spec.kind} layer cannot be trained among convolutions")
