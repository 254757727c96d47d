"""The spatial GAN's patch discriminator."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn.utils.parametrizations import spectral_norm

from fastgen.learn.training.settings import DiscriminatorSettings
from fastgen.model.operations import LEAKY_SLOPE


class Discriminator(nn.Module):
    """Maps pictures (B, C, H, W) in [0, 1] to a map (B, 1, h, w) of logits that they are real.

    Each layer halves the size. `batch` normalises all but the first and last, as in the paper.
    `spectral` (Miyato et al. 2018) keeps it from learning one exemplar by heart.
    """

    def __init__(self, channels: int, settings: DiscriminatorSettings, seed: int) -> None:
        super().__init__()
        self.layers = nn.Sequential()
        with torch.random.fork_rng(devices=[]):  # spectral_norm takes no generator
            torch.default_generator.manual_seed(seed)
            for index, (inputs, outputs) in enumerate(pairwise([channels, *settings.widths])):
                conv = _halving(inputs, outputs, settings.kernel)
                self.layers.append(spectral_norm(conv) if settings.norm == "spectral" else conv)
                if settings.norm == "batch" and index:
                    self.layers.append(nn.BatchNorm2d(outputs, track_running_stats=False))
                self.layers.append(nn.LeakyReLU(LEAKY_SLOPE, inplace=True))
            self.layers.append(_halving(settings.widths[-1], 1, settings.kernel))

    def forward(self, images: Tensor) -> Tensor:
        centred = (2 * images - 1).contiguous(memory_format=torch.channels_last)
        # Spectral normalisation's `vdot` has no mixed-precision rule on MPS.
        with torch.autocast(images.device.type, enabled=False):
            logits: Tensor = self.layers(centred.float())
        return logits


def _halving(inputs: int, outputs: int, kernel: int) -> nn.Conv2d:
    conv = nn.Conv2d(inputs, outputs, kernel, stride=2, padding=(kernel - 1) // 2)
    nn.init.orthogonal_(conv.weight)
    conv.bias = nn.Parameter(torch.zeros(outputs))
    return conv
