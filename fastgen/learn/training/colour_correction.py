"""A last correction of each colour's mean and contrast.

Samples come out a few percent too faint. That is lost in the differences between seeds, unless
the generator is trained as evenly as by the `quality` recipe.
"""

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.learn.layers.generator import Generator
from fastgen.learn.losses.term import MIN_VARIANCE
from fastgen.model.blueprint import ConvSpec

BLOCK = 32  # contrast over longer distances is mostly the exemplar's lighting
MOST_GAIN = 1.2


def local_contrast(pictures: Tensor) -> Tensor:
    """The standard deviation within blocks, from (B, C, H, W) to (C,)."""
    variance = F.avg_pool2d(pictures.square(), BLOCK) - F.avg_pool2d(pictures, BLOCK).square()
    return variance.mean((0, 2, 3)).clamp_min(MIN_VARIANCE).sqrt()


@torch.no_grad()
def colour_corrected(generator: Generator, samples: Tensor, colour: Tensor) -> Generator:
    """A folded `generator` with one more layer, which gives the first C channels of its `samples`
    (B, >= C, H, W) the mean and local contrast of `colour` (C, H, W)."""
    count, samples = len(colour), samples[:, : len(colour)]
    gain = (local_contrast(colour[None]) / local_contrast(samples)).clamp(1 / MOST_GAIN, MOST_GAIN)
    spec = ConvSpec(channels=generator.channels, kernel=1, activation="none")
    longer = generator.extended(spec)
    last = longer.convs[-1]
    torch.nn.init.dirac_(last.weight)[:count].mul_(gain[:, None, None, None])
    # Layers work on 2 * pixel - 1.
    last.bias[:count] = 2 * colour.mean((1, 2)) - 1 - gain * (2 * samples.mean((0, 2, 3)) - 1)
    return longer.folded()
