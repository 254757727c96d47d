"""The relative Gram score (Ustyuzhaninov et al. 2016, eq. 7): the style term, evenly weighted."""

from itertools import product

import torch
from torch import Tensor, nn

from fastgen.learn.features.network import FeatureNetwork
from fastgen.learn.losses.statistics import gram
from fastgen.learn.losses.term import TINY

# A large picture goes through the network in pieces. The margin covers what relu5_1 sees.
PIECE, MARGIN = 1024, 80


class GramScore(nn.Module):
    """Scores pictures (B, 3, H, W) against an exemplar (3, H, W): 0 is a match, noise about 1."""

    def __init__(self, exemplar: Tensor, network: FeatureNetwork) -> None:
        super().__init__()
        self.network, self.layers = network, network.default_layers
        with torch.no_grad():
            for layer, target in zip(self.layers, self._grams(exemplar[None]), strict=True):
                self.register_buffer(layer, target, persistent=False)

    def forward(self, images: Tensor) -> Tensor:
        pairs = zip(self._grams(images), map(self.get_buffer, self.layers), strict=True)
        errors = [(a - b).square().sum((1, 2)) / b.square().sum().clamp_min(TINY) for a, b in pairs]
        return torch.stack(errors).mean(0)

    def _grams(self, images: Tensor) -> list[Tensor]:
        sums, counts = [images.new_zeros(())] * len(self.layers), [0] * len(self.layers)
        for y, x in product(*(range(0, side, PIECE) for side in images.shape[2:])):
            top, left = min(y, MARGIN), min(x, MARGIN)
            piece = images[..., y - top : y + PIECE + MARGIN, x - left : x + PIECE + MARGIN]
            features = self.network(piece, self.layers)
            for i, layer in enumerate(self.layers):  # each is half the size of the one before
                own = features.pop(layer)[..., top >> i :, left >> i :][
                    ..., : PIECE >> i, : PIECE >> i
                ]
                if count := own.shape[2] * own.shape[3]:
                    sums[i], counts[i] = sums[i] + count * gram(own), counts[i] + count
        return [total / count for total, count in zip(sums, counts, strict=True)]
