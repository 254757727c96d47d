"""What every loss term offers."""

import torch
from torch import Tensor, nn

from fastgen.features.network import Features

# Terms are divided by the exemplar's own magnitude. These keep a flat exemplar finite.
TINY = 1e-12
MIN_VARIANCE = 1e-4


class Term(nn.Module):
    """Holds a target, computed once from crops of the exemplar, and scores a batch: shape (B,).

    A term that samples draws from `random`. Without one it is a fixed function of the pictures,
    as line searches need.
    """

    takes_bare_tile = False  # otherwise a tile comes with its edges wrapped round

    def forward(self, features: Features, random: torch.Generator | None = None) -> Tensor:
        raise NotImplementedError


def pixel_variance(crops: Tensor) -> float:
    """The contrast of crops (K, C, H, W): the variance within a channel, averaged."""
    return max(crops.var((0, 2, 3), correction=0).mean().item(), MIN_VARIANCE)


def positions(maps: Tensor) -> Tensor:
    """Feature maps (B, C, H, W) as one row for each position: (B, H * W, C)."""
    return maps.flatten(2).mT
