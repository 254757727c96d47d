"""The spatial GAN's patch discriminator."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from fastgen.generators.blueprint import LEAKY_SLOPE


class Discriminator(nn.Module):
    """Maps pictures (B, C, H, W) in [0, 1] to a map (B, 1, h, w) of logits that they are real.

    Each layer halves the size. As in the paper, the first and last are not normalised.
    """

    def __init__(
        self, channels: int, widths: Sequence[int], kernel: int, norm: bool, random: torch.Generator
    ) -> None:
        super().__init__()
        self.layers = nn.Sequential()
        for index, (inputs, outputs) in enumerate(
            zip([channels, *widths], [*widths, 1], strict=True)
        ):
            conv = nn.Conv2d(inputs, outputs, kernel, stride=2, padding=(kernel - 1) // 2)
            nn.init.orthogonal_(conv.weight, generator=random)
            conv.bias = nn.Parameter(torch.zeros(outputs))
            self.layers.append(conv)
            if norm and 0 < index < len(widths):
                self.layers.append(nn.BatchNorm2d(outputs, track_running_stats=False))
            if index < len(widths):
                self.layers.append(nn.LeakyReLU(LEAKY_SLOPE, inplace=True))

    def forward(self, images: Tensor) -> Tensor:
        centred = (2 * images - 1).contiguous(memory_format=torch.channels_last)
        logits: Tensor = self.layers(centred)
        return logits
