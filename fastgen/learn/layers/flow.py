"""A flow layer as a module to train. `model.flow` has its equations, and draws it on the plane.

Here it runs on finite pictures: padded with zeros, or with `wraps` on a torus.
"""

from itertools import pairwise

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from fastgen.draw.tensors.functional import concatenate
from fastgen.learn.layers.padded_conv import padded_conv
from fastgen.learn.layers.plain import Layer
from fastgen.model.blueprint import FlowSpec
from fastgen.model.flow import (
    UNIFORM_TO_UNIT,
    first_block,
    given_channels,
    level_widths,
    next_state,
    state_scale,
    wiener_shape,
)

RIDGE = 1e-3


class Block(nn.Module):
    """A residual block. `modulation` gives each step a gain and a bias for both convolutions."""

    def __init__(self, width: int, steps: int) -> None:
        super().__init__()
        self.inner, self.outer = (nn.Parameter(torch.empty(width, width, 3, 3)) for _ in range(2))
        self.modulation = nn.Parameter(torch.zeros(steps, 2, 2, width))

    def forward(self, x: Tensor, steps: Tensor, wraps: bool) -> Tensor:
        (gain, bias), (gate, shift) = self.modulation[steps].movedim(0, 2)[..., None, None]
        y = F.hardswish(torch.addcmul(bias, padded_conv(x, self.inner, wraps), 1 + gain))
        return torch.addcmul(x + shift, padded_conv(y, self.outer, wraps), 1 + gate)


class Flow(Layer):
    """`colours` (C, C) takes the state's channels to the layer's, about `mean` or the enlarged
    input. That input gets noise through `jitter`, and the U-Net sees it through `whitener`.
    `output` gives each step a further share of the state, and a bias. `wiener` is each step's
    best linear denoiser, which guidance leads away from."""

    colours: Tensor
    whitener: Tensor
    jitter: Tensor
    mean: Tensor
    wiener: Tensor

    def __init__(self, spec: FlowSpec) -> None:
        super().__init__()
        self.spec, self.channels = spec, spec.channels
        widths, steps, state = level_widths(spec), len(spec.noise_levels), 4 * spec.channels
        with torch.random.fork_rng(devices=[]):  # torch draws weights that `initialise` replaces
            self.first = nn.Conv2d(state + given_channels(spec), widths[0], 3)
            self.blocks = nn.ModuleList(
                Block(width, steps) for width in widths[first_block(spec) :]
            )
            self.links = nn.ModuleList(nn.Conv2d(a, b, 1) for a, b in pairwise(widths))
            self.last = nn.Conv2d(widths[0], state, 1, bias=False)
        self.output = nn.Parameter(torch.zeros(steps, 2, state))
        for name in ("colours", "whitener", "jitter"):
            self.register_buffer(name, torch.eye(spec.channels))
        self.register_buffer("mean", torch.zeros(spec.channels))
        self.register_buffer("wiener", torch.zeros(wiener_shape(spec)) if spec.guidance else None)

    @torch.no_grad()
    def initialise(self, random: torch.Generator) -> None:
        """At first it is the best denoiser of white noise."""
        for name, weight in self.named_parameters():
            if weight.ndim < 4 or name == "last.weight":
                weight.zero_()
            else:
                gain = {"inner": 2**0.5, "outer": 0.3}.get(name.rpartition(".")[2], 0.8)
                nn.init.orthogonal_(weight, gain, generator=random)

    def denoised(
        self, z: Tensor, given: list[Tensor], steps: Tensor, wraps: bool = False
    ) -> Tensor:
        """The clean state (B, 4 C, h, w) that each of `steps` (B,) predicts."""
        assert self.first.bias is not None
        x = padded_conv(concatenate(z, *given), self.first.weight, wraps)
        x, skips = x + self.first.bias[:, None, None], list[Tensor]()
        for index in range(len(self.links) + 1):
            if index >= len(self.spec.widths):
                x = skips.pop() + enlarged(self.links[index - 1](x), wraps)
            elif index:
                skips.append(x)
                x = self.links[index - 1](F.avg_pool2d(x, 2))
            if (block := index - first_block(self.spec)) >= 0:
                x = self.blocks[block](x, steps, wraps)
        level = z.new_tensor(self.spec.noise_levels)[steps, None, None, None]
        skip, bias = self.output[steps].movedim(1, 0)[..., None, None]
        clean: Tensor = state_scale(level) * ((1 + skip) * z + level * (self.last(x) + bias))
        return clean

    @torch.no_grad()
    def fit_wiener(self, clean: Tensor, given: list[Tensor]) -> None:
        """By least squares on clean states (B, 4 C, h, w), as if they had each step's noise."""
        _, state, _, side, _ = self.wiener.shape
        rows = F.unfold(concatenate(clean, *given), side).mT.flatten(0, 1).double()
        moments, taps = rows.T @ rows / len(rows), side**2
        is_state = torch.arange(len(moments)) < state * taps
        for weights, level in zip(self.wiener, self.spec.noise_levels, strict=True):
            noise = torch.where(is_state, level**2, RIDGE).diag()
            found = torch.linalg.solve(moments + noise, moments[:, taps // 2 :: taps][:, :state]).T
            weights.copy_(torch.where(is_state, found / state_scale(level), found).view_as(weights))

    @torch.no_grad()
    def cancel_checkerboard(self, drawn: Tensor) -> None:
        """Give the four cells of a state's cell equal means, as measured on what it has `drawn`
        (B, C, 2 h, 2 w)."""
        means = F.pixel_unshuffle(drawn, 2).mean((0, 2, 3)).view(-1, 4)
        excess = self.colours.inverse() @ (means - means.mean(1, keepdim=True))
        level = self.spec.noise_levels[-1]
        _, bias = self.output[-1]
        bias -= excess.ravel() / (level * state_scale(level) * (1 + self.spec.guidance))

    def exaggerated(self, z: Tensor, given: list[Tensor], step: int, wraps: bool) -> Tensor:
        """The U-Net's prediction, with more of what a linear filter would not have found."""
        clean = self.denoised(z, given, torch.full((len(z),), step).to(z.device), wraps)
        if not self.spec.guidance:
            return clean
        margin, mode = self.wiener.shape[-1] // 2, "circular" if wraps else "constant"
        linear = F.conv2d(F.pad(concatenate(z, *given), [margin] * 4, mode), self.wiener[step])
        return clean + self.spec.guidance * (clean - linear)

    def conditioned(self, coarse: Tensor, random: torch.Generator) -> tuple[Tensor, Tensor]:
        """From an input (B, C, h, w): what the U-Net sees, and what the detail is added to."""
        base = coarse + mixed(self.jitter, unit_noise(coarse, random))
        for _ in range(self.spec.doublings - 1):
            base = enlarged(base)
        return mixed(self.whitener, base - self.mean[:, None, None]), enlarged(base)

    def sampled(
        self, like: Tensor, given: list[Tensor], random: torch.Generator, wraps: bool
    ) -> Tensor:
        """What it adds (B, C, 2 h, 2 w), through all steps on a state of the shape of `like`."""
        first = self.spec.noise_levels[0]
        z = unit_noise(like, random) * first * state_scale(first)
        for step in range(len(self.spec.noise_levels)):
            shares = next_state(self.spec, step)
            z = shares.clean * self.exaggerated(z, given, step, wraps) + shares.state * z
            z = z + shares.noise * unit_noise(z, random) if shares.noise else z
        return mixed(self.colours, F.pixel_shuffle(z, 2))


def mixed(matrix: Tensor, maps: Tensor) -> Tensor:
    return F.conv2d(maps, matrix[..., None, None])


def enlarged(maps: Tensor, wraps: bool = False) -> Tensor:
    if not wraps:
        return F.interpolate(maps, scale_factor=2.0, mode="bilinear")
    wide = F.pad(maps, [1] * 4, "circular").contiguous(memory_format=torch.channels_last)
    return enlarged(wide)[..., 2:-2, 2:-2]


def unit_noise(like: Tensor, random: torch.Generator) -> Tensor:
    """Uniform, as the plane's is."""
    return ((2 * torch.rand(like.shape, generator=random) - 1) * UNIFORM_TO_UNIT).to(like.device)
