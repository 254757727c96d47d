"""The relative Gram score (Ustyuzhaninov et al. 2016, eq. 7): the style term, evenly weighted."""

import torch
from torch import Tensor, nn

from fastgen.features.network import FeatureNetwork
from fastgen.losses.settings import StyleSettings
from fastgen.losses.style import Style


class GramScore(nn.Module):
    """Scores pictures (B, 3, H, W) against an exemplar (3, H, W): 0 is a match, noise about 1."""

    def __init__(self, exemplar: Tensor, network: FeatureNetwork) -> None:
        super().__init__()
        self.network, self.layers = network, network.default_layers
        with torch.no_grad():
            features = network(exemplar[None], self.layers)
        self.style = Style(StyleSettings(emphasis=1), self.layers, features)

    def forward(self, images: Tensor) -> Tensor:
        scores: Tensor = self.style(self.network(images, self.layers))
        return scores
