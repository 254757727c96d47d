"""The content distance of Gatys et al. 2016 (thesis eq. 4.7 and 4.8)."""

from collections.abc import Sequence

import torch
from torch import Tensor

from fastgen.features.network import Features
from fastgen.losses.term import TINY, Term


class Content(Term):
    """The mean over layers of |F - F_content|^2 / |F_content|^2."""

    def __init__(self, layers: Sequence[str], content: Features) -> None:
        super().__init__()
        self.layers = layers
        for index, layer in enumerate(layers):
            self.register_buffer(f"target{index}", content[layer], persistent=False)

    def forward(self, features: Features, random: torch.Generator | None = None) -> Tensor:
        errors = [
            (features[layer] - target).square().sum((1, 2, 3)) / (target.square().sum() + TINY)
            for layer, target in zip(self.layers, self.buffers(), strict=True)
        ]
        return torch.stack(errors).mean(0)
