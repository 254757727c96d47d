"""A chain of convolutional layers as a module to train. It is lowered as it is for drawing."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from fastgen.draw.network.renderer import maps_of
from fastgen.draw.tensors.functional import computed
from fastgen.learn.layers.conv import Conv
from fastgen.model import blueprint as specs
from fastgen.model.blueprint import Blueprint, ConvSpec, ResampleSpec
from fastgen.model.guide import Guide
from fastgen.model.network import Lowering, Network
from fastgen.model.operations import Operation
from fastgen.model.program import program_of, windows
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


@dataclass(frozen=True, eq=False, kw_only=True)
class _Trained(Operation):
    conv: Conv

    @property
    def margin(self) -> int:
        return self.conv.spec.kernel // 2


class _Lowering(Lowering):
    """Each convolution is the next of those `made`, or a new one. `layers` holds it under the name
    that it has in a model."""

    def __init__(
        self, guide: Guide | None, first_stream: int, pooled_norm: bool, made: Iterator[Conv]
    ) -> None:
        super().__init__(guide, {}, first_stream)
        self.pooled_norm, self.made, self.layers = pooled_norm, made, nn.ModuleDict()

    def convolved(self, spec: ConvSpec, name: str, x: Operation) -> Operation:
        owner: Any = self.layers
        _, *path, last = name.split(".")
        for part in path:
            if part not in owner:
                owner[part] = nn.ModuleDict()
            owner = owner[part]
        owner[last] = conv = next(self.made, None) or Conv(spec, x.channels, self.pooled_norm)
        return _Trained(level=x.level, channels=spec.channels, inputs=(x,), conv=conv)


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
        self.level, self._setting = level, (guide, first_stream, pooled_norm)
        self.given = Operation(level=level + sum(map(specs.doublings, blueprint)), channels=inputs)
        self._lower(blueprint)

    def _lower(self, blueprint: Blueprint) -> None:
        lowering = _Lowering(*self._setting, made=iter(self.convs))
        given = self.given if self.given.channels else None
        self.program = program_of(lowering.chain(blueprint, "layers", given, self.level))
        self.blueprint, self.layers = blueprint, lowering.layers

    @property
    def convs(self) -> list[Conv]:
        return [module for module in self.modules() if isinstance(module, Conv)]

    def check_draws(self, channels: int) -> None:
        if (drawn := self.program[-1].channels) != channels:
            raise ValueError(f"they end in {drawn} channels, and {channels} are wanted")
        if [one.kind for one in self.blueprint if one.kind != "resample"][-1] != "conv":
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
        for index, spec in enumerate(self.blueprint):
            if isinstance(spec, specs.ResidualSpec):
                self.get_parameter(f"layers.{index}.body.{len(spec.body) - 1}.weight").mul_(0.3)
        last, centred = self.convs[-1], 2 * colour - 1
        centred = centred.repeat_interleave(last.channels // len(colour))  # before a shuffle
        last.weight.mul_(0.3)
        squashed = last.spec.activation == "tanh"
        last.bias.copy_(centred.clamp(-0.95, 0.95).atanh() if squashed else centred)

    def source(self, window: Window, plane: Plane) -> Window:
        """What it reads of the earlier layers' output."""
        return windows(self.program, {self.program[-1]: window}, plane)[self.given]

    def forward(self, window: Window, plane: Plane, given: Tensor | None = None) -> Tensor:
        """`given` covers the `source`, on [-1, 1]."""
        needed = windows(self.program, {self.program[-1]: window}, plane)
        last_reader = {one: op for op in self.program for one in op.inputs}
        maps, device = {} if given is None else {self.given: given}, next(self.parameters()).device
        for op in (one for one in self.program if one is not self.given):
            read, inputs = op.source(needed[op], plane), []
            for one in op.inputs:
                x = maps.pop(one) if last_reader[one] is op else maps[one]
                inputs.append(x if read == needed[one] else x[..., *read.within(needed[one])])
            if isinstance(op, _Trained):
                maps[op] = op.conv(*inputs)
            else:
                maps[op] = computed(op, needed[op], plane, inputs, device)
        return 0.5 * maps[self.program[-1]] + 0.5

    def add_high_passes(self, reach: float, scales: Collection[int] = ()) -> None:
        """Subtract features' mean over `reach` pixels each way, as they are handed on to be
        interpolated: the coarsest, and those whose cells are `scales` pixels wide.

        The normalisation that follows must then be measured again.
        """
        levels = specs.levels(self.blueprint, self.level, begins=not self.given.channels)
        layers, above = list(self.blueprint), [level - self.level for level in levels]
        for index in reversed(range(1, len(layers) - 1)):
            after, level = layers[index + 1], above[index]
            radius = min(round(reach / 2**level), specs.MAX_RADIUS)
            chosen = level == max(above) or 2**level in scales
            if chosen and radius and after == ResampleSpec(mode="linear"):
                layers.insert(index, specs.HighPassSpec(radius=radius))
        self._lower(tuple(layers))

    def folded(self) -> Network:
        """As plain data, with normalisation folded into the convolutions."""
        convs = ((name, one) for name, one in self.named_modules() if isinstance(one, Conv))
        state = {f"{name}.{k}": v for name, conv in convs for k, v in conv.folded().items()}
        return network_of(_without_norms(self.blueprint), state)


def _without_norms(layers: Sequence[specs.LayerSpec]) -> Blueprint:
    def plain(spec: specs.LayerSpec) -> specs.LayerSpec:
        within = {key: _without_norms(value) for key, value in spec if key in ("body", "branch")}
        return spec.model_copy(update={"norm": "none"} if isinstance(spec, ConvSpec) else within)

    return tuple(map(plain, layers))
