"""A flow layer as a module to train. `model.flow` has its U-Net and its equations.

Here it runs on finite pictures: padded with zeros, or with `wraps` on a torus.
"""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor, nn

from fastgen.draw.tensors.functional import concatenate, sent
from fastgen.learn.convolution.padded import modulated_conv
from fastgen.learn.layers.generator import drawn
from fastgen.model.blueprint import FlowSpec
from fastgen.model.flow import (
    UNIFORM_TO_UNIT,
    block_widths,
    given_channels,
    level_widths,
    next_state,
    state_scale,
    u_net,
    wiener_shape,
)
from fastgen.model.network import Network
from fastgen.model.windows import Plane, Window

RIDGE = 1e-3
MEASURED_SIDE = 256


class Block(nn.Module):
    """A residual block. `modulation` gives each evaluation two gains and two biases."""

    def __init__(self, width: int, evaluations: int) -> None:
        super().__init__()
        self.inner, self.outer = (nn.Parameter(torch.empty(width, width, 3, 3)) for _ in range(2))
        self.modulation = nn.Parameter(torch.zeros(evaluations, 2, 2, width))

    def forward(self, x: Tensor, evaluations: Tensor, wraps: bool) -> Tensor:
        inner, outer = self.modulation.index_select(0, evaluations).unbind(1)
        y = modulated_conv(x, self.inner, inner, wraps, hardswish=True)
        return modulated_conv(y, self.outer, outer, wraps, addend=x)


class Flow(nn.Module):
    """`colours` (C, C) takes the state's channels to the layer's, about `mean` or the enlarged
    input. That input gets noise through `jitter`, and the U-Net sees it through `whitener`.
    `output` gives each evaluation a further share of the state, and a bias. `wiener` is each one's
    best linear denoiser, which guidance leads away from."""

    colours: Tensor
    whitener: Tensor
    jitter: Tensor
    mean: Tensor
    wiener: Tensor
    sigmas: Tensor

    def __init__(self, spec: FlowSpec) -> None:
        super().__init__()
        self.spec = spec
        widths, count, state = level_widths(spec), len(spec.noise_levels), 4 * spec.channels
        with torch.random.fork_rng(devices=[]):  # torch draws weights that `initialise` replaces
            self.first = nn.Conv2d(state + given_channels(spec), widths[0], 3)
            self.blocks = nn.ModuleList(Block(width, count) for width in block_widths(spec))
            self.links = nn.ModuleList(nn.Conv2d(a, b, 1) for a, b in pairwise(widths))
            self.last = nn.Conv2d(widths[0], state, 1, bias=False)
        self.output = nn.Parameter(torch.zeros(count, 2, state))
        for name in ("colours", "whitener", "jitter"):
            self.register_buffer(name, torch.eye(spec.channels))
        self.register_buffer("mean", torch.zeros(spec.channels))
        self.register_buffer("wiener", torch.zeros(wiener_shape(spec)) if spec.guidance else None)
        self.register_buffer("sigmas", torch.tensor(spec.noise_levels), persistent=False)

    @torch.no_grad()
    def initialise(self, random: torch.Generator) -> None:
        """At first it is the best denoiser of white noise."""
        for name, weight in self.named_parameters():
            if weight.ndim < 4 or name == "last.weight":
                weight.zero_()
            else:
                gain = {"inner": 2**0.5, "outer": 0.3}.get(name.rpartition(".")[2], 0.8)
                nn.init.orthogonal_(weight, gain, generator=random)

    def prediction(
        self, z: Tensor, given: list[Tensor], evaluations: Tensor, wraps: bool = False
    ) -> Tensor:
        """The clean state (B, 4 C, h, w), as each of the `evaluations` (B,) predicts it."""
        assert self.first.bias is not None
        links: Any = self.links
        bias = F.pad(self.first.bias[None], (0, 0, 1, 0)).expand(len(z), 2, -1)
        x, last_block = u_net(
            self.spec,
            modulated_conv(concatenate(z, *given), self.first.weight, bias, wraps),
            block=lambda index, x: self.blocks[index](x, evaluations, wraps),
            link=lambda index, x: mixed(links[index].weight, x, links[index].bias),
            halved=partial(F.avg_pool2d, kernel_size=2),
            doubled=partial(enlarged, wraps=wraps),
            added=torch.add,
        )
        x = mixed(self.last.weight, self.blocks[last_block](x, evaluations, wraps))
        sigma = self.sigmas[evaluations, None, None, None]
        skip, bias = self.output.index_select(0, evaluations)[..., None, None].unbind(1)
        clean: Tensor = state_scale(sigma) * ((1 + skip) * z + sigma * (x + bias))
        return clean

    def guided_prediction(
        self, z: Tensor, given: list[Tensor], evaluation: int, wraps: bool
    ) -> Tensor:
        """With more of what a linear filter would not have found."""
        clean = self.prediction(z, given, torch.full((len(z),), evaluation, device=z.device), wraps)
        if not self.spec.guidance:
            return clean
        margin, mode = self.wiener.shape[-1] // 2, "circular" if wraps else "constant"
        linear = F.conv2d(
            F.pad(concatenate(z, *given), [margin] * 4, mode), self.wiener[evaluation]
        )
        return clean + self.spec.guidance * (clean - linear)

    def sampled(
        self, like: Tensor, given: list[Tensor], random: torch.Generator, wraps: bool
    ) -> Tensor:
        """What it adds (B, C, 2 h, 2 w), from a state of the shape of `like`."""
        first = self.spec.noise_levels[0]
        z = unit_noise(like, random) * first * state_scale(first)
        for evaluation in range(len(self.spec.noise_levels)):
            shares = next_state(self.spec, evaluation)
            z = (
                shares.clean * self.guided_prediction(z, given, evaluation, wraps)
                + shares.state * z
            )
            z = z + shares.noise * unit_noise(z, random) if shares.noise else z
        return mixed(self.colours, F.pixel_shuffle(z, 2))

    def conditioned(self, coarse: Tensor, random: torch.Generator) -> tuple[Tensor, Tensor]:
        """From an input (B, C, h, w): what the U-Net sees, and what the detail is added to."""
        base = coarse + mixed(self.jitter, unit_noise(coarse, random))
        for _ in range(self.spec.doublings - 1):
            base = enlarged(base)
        return mixed(self.whitener, base - self.mean[:, None, None]), enlarged(base)

    @torch.no_grad()
    def fit_wiener(self, clean: Tensor, given: list[Tensor]) -> None:
        """By least squares on clean states (B, 4 C, h, w), as if they had each sigma's noise."""
        _, state, _, side, _ = self.wiener.shape
        rows = F.unfold(concatenate(clean, *given), side).mT.flatten(0, 1).double()
        moments, taps = rows.T @ rows / len(rows), side**2
        is_state = torch.arange(len(moments)) < state * taps
        for weights, sigma in zip(self.wiener, self.spec.noise_levels, strict=True):
            noise = torch.where(is_state, sigma**2, RIDGE).diag()
            found = torch.linalg.solve(moments + noise, moments[:, taps // 2 :: taps][:, :state]).T
            weights.copy_(torch.where(is_state, found / state_scale(sigma), found).view_as(weights))


def without_checkerboard(network: Network) -> Network:
    """The four pixels of each cell of the last flow layer's state get equal means. In earlier
    layers, the next one's input noise hides the difference."""
    index, spec = [one for one in enumerate(network.layers) if isinstance(one[1], FlowSpec)][-1]
    assert isinstance(spec, FlowSpec)
    sample = 2 * drawn(network, 0, Window.at(0, 0, MEASURED_SIDE, MEASURED_SIDE), Plane((0,))) - 1
    means = F.pixel_unshuffle(sample, 2).mean((0, 2, 3)).view(-1, 4).numpy()
    colours, output = (
        network.arrays[f"layers.{index}.{name}"].copy() for name in ("colours", "output")
    )
    excess, sigma = np.linalg.solve(colours, means - means.mean(1)[:, None]), spec.noise_levels[-1]
    output[-1, 1] -= excess.ravel() / (sigma * state_scale(sigma) * (1 + spec.guidance))
    return replace(network, arrays={**network.arrays, f"layers.{index}.output": output})


def mixed(matrix: Tensor, maps: Tensor, bias: Tensor | None = None) -> Tensor:
    """A 1x1 convolution, which leaves the channels last."""
    return F.linear(maps.movedim(1, 3), matrix.flatten(1), bias).movedim(3, 1)


def enlarged(maps: Tensor, wraps: bool = False) -> Tensor:
    if not wraps:
        return F.interpolate(maps, scale_factor=2.0, mode="bilinear")
    wide = F.pad(maps, [1] * 4, "circular").contiguous(memory_format=torch.channels_last)
    return enlarged(wide)[..., 2:-2, 2:-2]


def unit_noise(like: Tensor, random: torch.Generator) -> Tensor:
    """Uniform, as the plane's is."""
    return sent(
        torch.empty(like.shape).uniform_(-UNIFORM_TO_UNIT, UNIFORM_TO_UNIT, generator=random),
        like.device,
    )
