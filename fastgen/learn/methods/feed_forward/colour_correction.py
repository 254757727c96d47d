"""A last correction of each colour's mean and contrast.

Samples come out a few percent too faint. That is lost in the differences between seeds, unless
the generator is trained as evenly as by the `quality` recipe.
"""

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


def colour_correction(samples: Tensor, colour: Tensor) -> Network:
    """A layer that gives the first C channels of `samples` (B, >= C, H, W) the mean and local
    contrast of `colour` (C, H, W)."""
    own, count = samples[:, : len(colour)], samples.shape[1]
    gain = (local_contrast(colour[None]) / local_contrast(own)).clamp(1 / MOST_GAIN, MOST_GAIN)
    # Layers work on 2 * pixel - 1.
    bias = 2 * colour.mean((1, 2)) - 1 - gain * (2 * own.mean((0, 2, 3)) - 1)
    weights = {
        "layers.0.weight": F.pad(gain, (0, count - len(gain)), value=1).diag()[..., None, None],
        "layers.0.bias": F.pad(bias, (0, count - len(bias))),
    }
    return network_of((ConvSpec(channels=count, kernel=1, activation="none"),), weights)
