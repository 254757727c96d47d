"""Sampling speed through the public API, beside the paper's network and the machine's limit."""

from functools import partial
from math import ceil
from resource import RUSAGE_SELF, getrusage

import numpy as np
import torch
import torch.nn.functional as F
from timing import EXEMPLARS, LARGE, median_seconds
from torch import Tensor, nn

import fastgen
from fastgen.core.allocator import keep_freed_memory
from fastgen.draw.jit import compiler, machine
from fastgen.draw.jit.kernel import Kernel
from fastgen.draw.jit.tracing import Array, Trace, Value
from fastgen.draw.network.kernels.winograd import SPAN, TILE
from fastgen.draw.network.renderer import Renderer
from fastgen.model.operations import Convolve

CHAINS, ROUNDS = 12, 100_000  # of independent multiply-adds, in a job


def block(inputs: int, outputs: int) -> nn.Sequential:
    layers = nn.Sequential()
    for channels, kernel in ((inputs, 3), (outputs, 3), (outputs, 1)):
        conv = nn.Conv2d(channels, outputs, 1)
        if kernel == 3:
            conv = nn.Conv2d(channels, outputs, 3, padding=1, padding_mode="circular")
        layers.extend([conv, nn.BatchNorm2d(outputs), nn.LeakyReLU(inplace=True)])
    return layers


class PaperNetwork(nn.Module):
    """Ulyanov et al.'s generator as plain eager float32: six scales, 8 to 48 channels, unfolded
    batch normalisation and circular padding. It has 116,835 parameters."""

    def __init__(self) -> None:
        super().__init__()
        widths = range(8, 48, 8)
        self.first, self.last = block(3, 8), nn.Conv2d(48, 3, 1)
        self.norms = nn.ModuleList(nn.BatchNorm2d(width) for width in widths)
        self.branches = nn.ModuleList(block(3, 8) for _ in widths)
        self.blocks = nn.ModuleList(block(width + 8, width + 8) for width in widths)

    @torch.no_grad()
    def forward(self, side: int) -> Tensor:
        x = self.first(torch.rand(1, 3, side // 32, side // 32))
        for norm, branch, joined in zip(self.norms, self.branches, self.blocks, strict=True):
            x = norm(F.interpolate(x, scale_factor=2))
            x = joined(torch.cat([x, branch(torch.rand(1, 3, *x.shape[2:]))], 1))
        pixels: Tensor = self.last(x)
        return pixels


@Kernel
def only_multiply_adds(trace: Trace, job: Value, starts: Array) -> None:
    """No memory is touched in the loop, so nothing can multiply floats faster."""
    lanes = machine.host().lanes
    sums, factor = trace.scratch(CHAINS, lanes), starts[job].load(lanes)
    for chain in range(CHAINS):
        sums[chain].store(starts[job, chain].load(lanes))
    for _ in trace.loop(ROUNDS):
        for chain in range(CHAINS):
            sums[chain].store(factor.plus_product(sums[chain].load(lanes), factor))
    for chain in range(CHAINS):
        starts[job, chain].store(sums[chain].load(lanes))


def products(side: int) -> float:
    """For a cell and a pair of channels. A larger filter is a sum of 3x3 ones."""
    return (ceil(side / 3) * SPAN / TILE) ** 2 if side > 1 else 1


def winograd_multiply_adds(texture: fastgen.Texture) -> float:
    """For one pixel. Margins, spare channels and transforms count as waste."""
    assert isinstance(texture._renderer, Renderer)
    return sum(
        op.weight[..., 0, 0].size / 4.0**op.level * products(op.weight.shape[2])
        for op in texture._renderer.program
        if isinstance(op, Convolve)
    )


def report() -> None:
    # The paper's network frees over a gigabyte, and page faults alone can slow it fourfold.
    keep_freed_memory(without_limit=True)
    textures = {"with a lattice": fastgen.load("solar_panel")}
    # Their weights do not matter to their speed.
    train = partial(fastgen.train, steps=1, progress=False)
    textures["flow"] = train(LARGE)
    textures["flow, fast"] = train(LARGE, config="fast")
    textures["ulyanov, 256 px"] = train(EXEMPLARS / "rock.png", model="ulyanov")
    textures["ulyanov, fast"] = train(EXEMPLARS / "rock.png", model="ulyanov", config="fast")
    textures["ulyanov, 1K"] = train(LARGE, model="ulyanov")
    paper = PaperNetwork().eval()
    print(f"paper's network: {sum(p.numel() for p in paper.parameters()):,} parameters")
    starts = np.zeros((32 * torch.get_num_threads(), CHAINS, machine.host().lanes), np.float32)
    limit = {"limit": partial(only_multiply_adds, len(starts), starts)} if compiler.usable() else {}
    for side, rounds in ((256, 25), (1024, 11)):
        jobs = {name: partial(texture.sample, side) for name, texture in textures.items()}
        faults, plain = [], partial(paper, side)
        seconds = median_seconds({**jobs, "paper": plain, **limit}, rounds)
        for job in (plain, jobs["flow"]):
            before = getrusage(RUSAGE_SELF).ru_minflt
            job()
            faults.append(getrusage(RUSAGE_SELF).ru_minflt - before)
        print(
            "{} px, page faults in a draw: the paper's {}, the default's {}".format(side, *faults)
        )
        peak = starts.size * ROUNDS / seconds["limit"] if limit else None
        print(
            f"{side} px, the paper's network: {1000 * seconds['paper']:.0f} ms; "
            + (f"the limit: {peak / 1e9:.0f} G multiply-adds/s" if peak else "no compiled kernels")
        )
        for name, texture in textures.items():
            rate = winograd_multiply_adds(texture) * side**2 / seconds[name]
            print(
                f"{side} px, {name}: {1000 * seconds[name]:.1f} ms, "
                f"{seconds['paper'] / seconds[name]:.1f}x the paper's network"
                + (f", {rate / peak:.0%} of the limit" if peak else "")
            )
    large = {name: partial(texture.sample, 4096) for name, texture in textures.items()}
    for name, own in median_seconds(large, 3).items():
        print(
            f"4096 px, {name}: {1000 * own / 16:.1f} ms for each 1024 x 1024, "
            f"{16 * seconds['paper'] / own:.1f}x the paper's network at 1024 px"
        )
