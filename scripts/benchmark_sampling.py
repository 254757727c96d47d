"""Sampling speed through the public API, beside the paper's network and a matrix product."""

from functools import partial

import torch
import torch.nn.functional as F
from timing import EXEMPLARS, LARGE, median_seconds
from torch import Tensor, nn

import fastgen

PRODUCT_SIDE = 2048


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


def report() -> None:
    textures = {name: fastgen.load(name) for name in ("rock", "solar_panel")}
    # Their weights do not matter to their speed.
    textures["fast"] = fastgen.train(EXEMPLARS / "rock.png", config="fast", steps=1, progress=False)
    textures["full resolution"] = fastgen.train(LARGE, resolution="full", steps=1, progress=False)
    paper, matrix = PaperNetwork().eval(), torch.rand(PRODUCT_SIDE, PRODUCT_SIDE)
    print(f"paper's network: {sum(p.numel() for p in paper.parameters()):,} parameters")
    for side, rounds in ((256, 15), (1024, 5)):
        jobs = {name: partial(texture.sample, side) for name, texture in textures.items()}
        others = {"paper": partial(paper, side), "product": partial(torch.mm, matrix, matrix)}
        seconds = median_seconds(jobs | others, rounds)
        peak = PRODUCT_SIDE**3 / seconds["product"]
        for name, texture in textures.items():
            rate = texture.info()["multiply_adds"] * side**2 / seconds[name]
            print(
                f"{side} px, {name}: {1000 * seconds[name]:.0f} ms, "
                f"{seconds['paper'] / seconds[name]:.1f}x the paper's network, "
                f"{rate / peak:.0%} of the matrix-multiply rate"
            )
