"""The content distance of Gatys et al. 2016 (thesis eq. 4.7 and 4.8)."""

from collections.abc import Sequence
from typing import Any

import torch
from pydantic import Field
from torch import Tensor

from fastgen.core.settings import Weight
from fastgen.learn.features.network import FeatureNetwork, Features
from fastgen.learn.losses.settings import register
from fastgen.learn.losses.term import TINY, Layers, Target, Term, TermSettings


class ContentSettings(TermSettings):
    weight: Weight = Field(default=0.3, description="Used only when a content picture is given.")
    layers: Layers = Field(default=None, description="By default `relu4_1`.")

    def looks_at(self, network: FeatureNetwork, loss: Any) -> Sequence[str]:
        return self.layers or network.default_layers[-2:][:1]


@register("content", ContentSettings)
class Content(Term):
    """The mean over layers of |F - F_content|^2 / |F_content|^2."""

    takes_content = True

    def __init__(self, settings: ContentSettings, target: Target) -> None:
        super().__init__(settings, target)
        for index, layer in enumerate(self.layers):
            self.register_buffer(f"target{index}", target.crops[layer], persistent=False)

    def forward(self, features: Features, random: torch.Generator | None = None) -> Tensor:
        errors = [
            (features[layer] - target).square().sum((1, 2, 3)) / (target.square().sum() + TINY)
            for layer, target in zip(self.layers, self.buffers(), strict=True)
        ]
        return torch.stack(errors).mean(0)
