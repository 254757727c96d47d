"""The U-Net of `model.flow` as a module to train, on finite pictures: padded with zeros, or with
`wraps` on a torus."""

from functools import partial
from itertools import pairwise
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from fastgen.learn.convolution.padded import modulated_conv
from fastgen.model.blueprint import FlowSpec
from fastgen.model.flow import block_widths, level_widths, u_net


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


class UNet(nn.Module):
    """From cells of 2 x 2 pixels, with so many `given` channels beside them, to such cells."""

    def __init__(self, spec: FlowSpec, given: int) -> None:
        super().__init__()
        self.spec = spec
        widths, count, state = level_widths(spec), len(spec.noise_levels), 4 * spec.channels
        with torch.random.fork_rng(devices=[]):  # torch draws weights that `initialise` replaces
            self.first = nn.Conv2d(state + given, widths[0], 3)
            self.blocks = nn.ModuleList(Block(width, count) for width in block_widths(spec))
            self.links = nn.ModuleList(nn.Conv2d(a, b, 1) for a, b in pairwise(widths))
            self.last = nn.Conv2d(widths[0], state, 1, bias=False)

    @torch.no_grad()
    def initialise(self, random: torch.Generator) -> None:
        """At first it gives zeros."""
        for name, weight in self.named_parameters():
            if weight.ndim < 4 or name == "last.weight":
                weight.zero_()
            else:
                gain = {"inner": 2**0.5, "outer": 0.3}.get(name.rpartition(".")[2], 0.8)
                nn.init.orthogonal_(weight, gain, generator=random)

    def forward(self, cells: Tensor, evaluations: Tensor, wraps: bool = False) -> Tensor:
        assert self.first.bias is not None
        links: Any = self.links
        bias = F.pad(self.first.bias[None], (0, 0, 1, 0)).expand(len(cells), 2, -1)
        x, last_block = u_net(
            self.spec,
            modulated_conv(cells, self.first.weight, bias, wraps),
            block=lambda index, x: self.blocks[index](x, evaluations, wraps),
            link=lambda index, x: mixed(links[index].weight, x, links[index].bias),
            halved=partial(F.avg_pool2d, kernel_size=2),
            doubled=partial(enlarged, wraps=wraps),
            added=torch.add,
        )
        return mixed(self.last.weight, self.blocks[last_block](x, evaluations, wraps))


def mixed(matrix: Tensor, maps: Tensor, bias: Tensor | None = None) -> Tensor:
    """A 1x1 convolution, which leaves the channels last."""
    return F.linear(maps.movedim(1, 3), matrix.flatten(1), bias).movedim(3, 1)


def enlarged(maps: Tensor, wraps: bool = False) -> Tensor:
    if not wraps:
        return F.interpolate(maps, scale_factor=2.0, mode="bilinear")
    wide = F.pad(maps, [1] * 4, "circular").contiguous(memory_format=torch.channels_last)
    return enlarged(wide)[..., 2:-2, 2:-2]
