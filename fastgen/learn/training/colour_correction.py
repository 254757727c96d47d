"""A last correction of each colour's mean and contrast, which come out a few percent off."""

import torch.nn.functional as F
from torch import Tensor

from fastgen.learn.layers.generator import network_of
from fastgen.learn.losses.term import MIN_VARIANCE
from fastgen.model.blueprint import ConvSpec
from fastgen.model.network import Network

BLOCK = 32  # contrast over longer distances is mostly the exemplar's lighting
MOST_GAIN = 1.2


def local_contrast(pictures: Tensor) -> Tensor:
    """The standard deviation within blocks, from (B, C, H, W) to (C,)."""
    variance = F.avg_pool2d(pictures.square(), BLOCK) - F.avg_pool2d(pictures, BLOCK).square()
    return variance.mean((0, 2, 3)).clamp_min(MIN_VARIANCE).sqrt()


def gain_and_bias(samples: Tensor, colour: Tensor) -> tuple[Tensor, Tensor]:
    """For a layer's values, 2 pixel - 1. They give the first C channels of `samples` (B, >= C, H,
    W) the mean and local contrast of `colour` (C, H, W), and leave the others."""
    own, others = samples[:, : len(colour)], (0, samples.shape[1] - len(colour))
    gain = (local_contrast(colour[None]) / local_contrast(own)).clamp(1 / MOST_GAIN, MOST_GAIN)
    bias = 2 * colour.mean((1, 2)) - 1 - gain * (2 * own.mean((0, 2, 3)) - 1)
    return F.pad(gain, others, value=1), F.pad(bias, others)


def colour_correction(samples: Tensor, colour: Tensor) -> Network:
    """Those as a layer."""
    gain, bias = gain_and_bias(samples, colour)
    weights = {"layers.0.weight": gain.diag()[..., None, None], "layers.0.bias": bias}
    return network_of((ConvSpec(channels=len(gain), kernel=1, activation="none"),), weights)
