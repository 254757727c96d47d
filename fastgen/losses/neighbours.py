"""The distance from each feature vector to its nearest in the exemplar.

Averages over positions are content with a blend of parts. This term asks each place to look like
some one place of the exemplar, which makes whole shapes.
"""

from collections.abc import Sequence

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from fastgen.features.network import Features
from fastgen.hardware import onednn
from fastgen.losses.sliced_wasserstein import patch_vectors
from fastgen.losses.term import MIN_VARIANCE, Term

TARGET_VECTORS = 4096
SAMPLED_VECTORS = 256
SEARCHED_AT_ONCE = 4096
TOLL = 0.01


class _Layer(nn.Module):
    """The mean over vectors v of 1 - cos(v, t), for the target t at which that plus toll is least.

    In training a target's toll rises whenever it is chosen, so the choices spread over the whole
    exemplar: stochastic ascent on the dual of optimal transport.
    """

    middle: Tensor
    targets: Tensor
    tolls: Tensor

    def __init__(self, crops: Tensor) -> None:
        super().__init__()
        most, random = max(TARGET_VECTORS // len(crops), 1), torch.Generator().manual_seed(0)
        vectors = patch_vectors(crops, 1, most, random).flatten(0, 1)
        self.register_buffer("middle", vectors.mean(0), persistent=False)
        # A vector near the middle has no direction to speak of.
        self.shortest = 0.1 * max(vectors.var(0, correction=0).sum().item(), MIN_VARIANCE) ** 0.5
        self.register_buffer("targets", self._directions(vectors), persistent=False)
        self.register_buffer("tolls", vectors.new_zeros(len(vectors)))

    def _directions(self, vectors: Tensor) -> Tensor:
        return F.normalize(vectors - self.middle, dim=-1, eps=self.shortest)

    def forward(self, maps: Tensor, random: torch.Generator | None) -> Tensor:
        vectors = self._directions(patch_vectors(maps, 1, SAMPLED_VECTORS, random))
        with torch.no_grad():
            parts = vectors.flatten(0, 1).split(SEARCHED_AT_ONCE)
            gains = (onednn.linear(part, self.targets, -self.tolls) for part in parts)
            chosen = torch.cat([gain.max(1)[1] for gain in gains])
            if random is not None:
                self.tolls.index_add_(0, chosen, self.tolls.new_full(chosen.shape, TOLL))
                self.tolls -= self.tolls.mean()
        # For unit vectors, half the squared distance is 1 - cos.
        return (vectors - self.targets[chosen].view(vectors.shape)).square().sum(2).mean(1) / 2


class Neighbours(Term):
    """From 0, where every vector points as one of the exemplar's does, to 2."""

    def __init__(self, layers: Sequence[str], crops: Features) -> None:
        super().__init__()
        self.layers = layers
        self.parts = nn.ModuleList(_Layer(crops[layer]) for layer in layers)

    def forward(self, features: Features, random: torch.Generator | None = None) -> Tensor:
        pairs = zip(self.parts, self.layers, strict=True)
        return torch.stack([part(features[layer], random) for part, layer in pairs]).mean(0)
