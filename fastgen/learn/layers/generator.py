"""A blueprint brought to life: the one module behind every kind of generator."""

import copy
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import count

import numpy as np
import torch
from torch import Tensor, nn

from fastgen.draw.network.renderer import maps_of
from fastgen.learn.layers.branches import Detail, Variation
from fastgen.learn.layers.flow import Flow
from fastgen.learn.layers.plain import Conv, HighPass, Join, Layer, Resample, Residual, run_chain
from fastgen.model.blueprint import (
    MAX_RADIUS,
    Blueprint,
    ConvSpec,
    DetailSpec,
    FlowSpec,
    HighPassSpec,
    JoinSpec,
    LayerSpec,
    ResampleSpec,
    ResidualSpec,
    doublings,
    levels,
)
from fastgen.model.guide import Guide
from fastgen.model.lattice import Lattice
from fastgen.model.network import Network, sources
from fastgen.model.windows import Plane, Window

# Units that start at different thresholds give sparse features from the first step.
THRESHOLD_SPREAD = (-1.0, 0.5)
DETAIL_GAIN = 0.1


class Generator(nn.Module):
    """Maps a window of the plane to pixels (B, C, H, W), nominally in [0, 1].

    In `eval` mode a pixel depends on its seed and its coordinates alone. Weights are left
    unset: call `initialise`, or load them. A generator that detail stages are yet to follow
    draws the cells of a `level` above 0.
    """

    def __init__(
        self,
        blueprint: Blueprint,
        guide: Guide | None = None,
        pooled_norm: bool = False,
        level: int = 0,
    ) -> None:
        super().__init__()
        self.lattice_guide, self.level = guide, level
        if guide:  # its tables go into the state dict
            self.guide = nn.Module()
            self.guide.register_buffer("pattern", torch.tensor(guide.pattern))
            self.guide.register_buffer("owner", torch.tensor(guide.owner))
        self.chain = _Builder(guide, pooled_norm).chain(blueprint, 0, level)
        self.layers = nn.ModuleList(self.chain)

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

    @property
    def lattice(self) -> Lattice | None:
        return self.lattice_guide.lattice if self.lattice_guide else None

    def network(self) -> Network:
        """A folded generator, as plain data."""
        arrays = {name: value.numpy(force=True).copy() for name, value in self.state_dict().items()}
        return Network(self.blueprint, arrays, self.lattice)

    def check_draws(self, channels: int) -> None:
        if self.channels != channels:
            raise ValueError(f"they end in {self.channels} channels, and {channels} are wanted")
        if not isinstance(
            [one for one in self.chain if not isinstance(one, Resample)][-1], Conv | Flow
        ):
            raise ValueError("they must end in a convolution")

    def extended(self, *specs: LayerSpec, pooled_norm: bool = False) -> "Generator":
        """A frozen copy, followed by further layers whose weights are unset."""
        level = self.level - sum(map(doublings, specs))
        longer = Generator((*self.blueprint, *specs), self.lattice_guide, pooled_norm, level)
        longer.load_state_dict(self.state_dict(), strict=False)
        longer.layers[: len(self.chain)].requires_grad_(False)
        return longer.to(self.device)

    @torch.no_grad()
    def initialise(self, random: torch.Generator, colour: Tensor | None = None) -> None:
        """Draw the weights that are not frozen, such that the first pictures are nearly the flat
        `colour` (C,); or without one, nearly the last layer's input, which is a detail stage."""
        if isinstance(flow := self.chain[-1], Flow):
            return flow.initialise(random)
        for conv in (conv for conv in self.convs if conv.weight.requires_grad):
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

    def forward(self, window: Window, plane: Plane) -> Tensor:
        if not any(isinstance(layer, Flow) for layer in self.chain):
            return (
                0.5 * run_chain(self.chain, torch.empty(0, device=self.device), window, plane) + 0.5
            )
        # A flow layer is trained on finite pictures. On the plane it is drawn with no gradient.
        output = self.network().output(self.level)
        maps = [maps_of(output, window, replace(plane, seeds=(seed,))) for seed in plane.seeds]
        return 0.5 * torch.from_numpy(np.stack(maps)).to(self.device).permute(0, 3, 1, 2) + 0.5

    def shortened(self) -> "Generator":
        """A frozen copy without its last layer."""
        shorter = Generator(self.blueprint[:-1], self.lattice_guide, level=self.chain[-2].level)
        shorter.load_state_dict(self.state_dict(), strict=False)
        return shorter.eval().requires_grad_(False)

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

    def folded(self) -> "Generator":
        """A frozen copy for sampling, with normalisation folded into the convolutions."""
        folded = copy.deepcopy(self).eval().requires_grad_(False)
        for conv in folded.convs:
            conv.fold()
        return folded


class _Builder:
    def __init__(self, guide: Guide | None, pooled_norm: bool) -> None:
        self.guide, self.pooled_norm, self.streams = guide, pooled_norm, count()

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
            drawn = sources(spec, level, next(self.streams), self.guide)
            return Join(spec, inputs, self.pooled_norm, drawn)
        if isinstance(spec, FlowSpec):
            return Flow(spec)
        if isinstance(spec, HighPassSpec):
            return HighPass(spec, inputs)
        if isinstance(spec, ResidualSpec):
            return Residual(spec, inputs, self.pooled_norm)
        if isinstance(spec, DetailSpec):
            return Detail(self.chain(spec.body, inputs, level), inputs)
        return Variation(self.chain(spec.body, 0, level), inputs)
