"""The network that sees slopes and roughness in a photograph. scripts/train_maps.py trains it."""

from pathlib import Path
from typing import Self

import torch
import torch.nn.functional as F
from safetensors import SafetensorError
from safetensors.torch import load_file
from torch import Tensor

from fastgen.errors import FileError, reason
from fastgen.learn.convolution.u_net import UNet
from fastgen.model.blueprint import FlowSpec

WEIGHTS = Path(__file__).with_name("weights.safetensors")
SPEC = FlowSpec(channels=3, widths=(48, 48, 64, 96, 128), noise_levels=(1,), eta=0, finest_blocks=1)
CELL = 2 ** len(SPEC.widths)  # it divides the sides of what the network is given
BLACK, FAINTEST, USUAL_ROUGHNESS, UNIT = 0.03, 0.02, 0.7, 0.2


class MapsNetwork(UNet):
    def __init__(self) -> None:
        super().__init__(SPEC, given=4)

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            (network := cls()).load_state_dict(load_file(path))
        except (OSError, SafetensorError, RuntimeError) as error:
            raise FileError(f"cannot read the maps' network {path}: {reason(error)}") from None
        return network.requires_grad_(False)

    def predicted(self, colours: Tensor, wraps: bool = False) -> Tensor:
        """From sRGB (B, 3, H, W) to the surface's rise along x and y, and its roughness.

        Light multiplies, so it sees logarithms. Their mean and contrast are given apart."""
        logs = (colours + BLACK).log()
        mean, grey = logs.mean((2, 3), keepdim=True), logs.mean(1, keepdim=True)
        contrast = grey.std((2, 3), keepdim=True) + FAINTEST
        tinted = 3 * (logs - mean) - 2 * (grey - mean.mean(1, True))  # hues are faint
        cells = F.pixel_unshuffle(tinted / contrast, 2)
        facts = torch.cat([mean + 1, contrast.log() / 2 + 1], 1).expand(-1, -1, *cells.shape[2:])
        first = cells.new_zeros(len(cells), dtype=torch.long)
        maps = UNIT * F.pixel_shuffle(self(torch.cat([cells, facts], 1), first, wraps), 2)
        return maps + maps.new_tensor([0, 0, USUAL_ROUGHNESS])[:, None, None]

    def symmetric(self, colours: Tensor) -> Tensor:
        """For one picture (3, H, W) on a torus: the mean over its mirror images. They show each
        pixel in all four places of a cell, so no checkerboard is left."""
        total = torch.zeros_like(colours)
        for x, y in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            flips = [axis for axis, sign in ((2, x), (1, y)) if sign < 0]
            seen = self.predicted(colours.flip(flips)[None], wraps=True)[0].flip(flips)
            total += seen * seen.new_tensor([x, y, 1])[:, None, None]
        return total / 4
