"""Total variation (thesis eq. 4.29)."""

import torch
from pydantic import Field
from torch import Tensor

from fastgen.core.settings import Weight
from fastgen.learn.features.network import PIXELS, Features
from fastgen.learn.losses.settings import register
from fastgen.learn.losses.term import MIN_VARIANCE, TINY, Target, Term, TermSettings


def total_variation(images: Tensor, exponent: float) -> Tensor:
    """The mean of (dx^2 + dy^2)^(exponent / 2) over pictures (B, C, H, W): shape (B,)."""
    corner = images[..., :-1, :-1]
    squares = (images[..., :-1, 1:] - corner).square() + (images[..., 1:, :-1] - corner).square()
    return (squares + TINY).pow(exponent / 2).mean((1, 2, 3))


class TotalVariationSettings(TermSettings):
    weight: Weight = 0.001
    exponent: float = Field(default=2.0, ge=1, le=8, description="The power of the differences.")


@register("total_variation", TotalVariationSettings)
class TotalVariation(Term):
    """As a multiple of the exemplar's own, so a faithful picture scores about 1."""

    def __init__(self, settings: TotalVariationSettings, target: Target) -> None:
        super().__init__(settings, target)
        self.exponent = settings.exponent
        own = total_variation(target.crops[PIXELS], self.exponent).mean().item()
        self.scale = 1 / max(own, MIN_VARIANCE ** (self.exponent / 2))

    def forward(self, features: Features, random: torch.Generator | None = None) -> Tensor:
        return total_variation(features[PIXELS], self.exponent) * self.scale
