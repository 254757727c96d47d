"""The distance from each feature vector to its nearest in the exemplar.

Averages over positions are content with a blend of parts. This term asks each position to look like
some one position of the exemplar, which makes whole shapes.
"""

from collections.abc import Sequence
from typing import Any

import torch
import torch.nn.functional as F
from pydantic import Field
from torch import Tensor, nn

from fastgen.core.settings import Weight
from fastgen.learn.features.network import FeatureNetwork, Features
from fastgen.learn.losses.settings import register
from fastgen.learn.losses.term import MIN_VARIANCE, Layers, Target, Term, TermSettings
from fastgen.learn.losses.terms.sliced_wasserstein import patch_vectors

TARGET_VECTORS = 4096
SAMPLED_VECTORS = 256
SEARCHED_AT_ONCE = 4096
PENALTY = 0.01
# In training a near neighbour will do, and a CPU that has bfloat16 finds it four times as fast.
ROUGH = torch.bfloat16 if torch.cpu._is_avx512_bf16_supported() else torch.float32


def _best(gains: Tensor) -> Tensor:
    # NumPy's is vectorised, and torch's is not.
    return torch.from_numpy(gains.numpy().argmax(1)) if gains.is_cpu else gains.argmax(1)


class _Layer(nn.Module):
    """The mean over vectors v of 1 - cos(v, t), for the t at which that plus a penalty is least.

    In training a target's penalty rises whenever it is chosen, so the choices spread over the whole
    exemplar: stochastic ascent on the dual of optimal transport.
    """

    middle: Tensor
    targets: Tensor
    rough: Tensor
    penalties: Tensor

    def __init__(self, crops: Tensor) -> None:
        super().__init__()
        most, random = max(TARGET_VECTORS // len(crops), 1), torch.Generator().manual_seed(0)
        vectors = patch_vectors(crops, 1, most, random).flatten(0, 1)
        self.register_buffer("middle", vectors.mean(0), persistent=False)
        # A vector near the middle has no direction to speak of.
        self.shortest = 0.1 * max(vectors.var(0, correction=0).sum().item(), MIN_VARIANCE) ** 0.5
        self.register_buffer("targets", self._directions(vectors), persistent=False)
        self.register_buffer("rough", self.targets.to(ROUGH), persistent=False)
        self.register_buffer("penalties", vectors.new_zeros(len(vectors)))

    def _directions(self, vectors: Tensor) -> Tensor:
        return F.normalize(vectors - self.middle, dim=-1, eps=self.shortest)

    def forward(self, maps: Tensor, random: torch.Generator | None) -> Tensor:
        vectors = self._directions(patch_vectors(maps, 1, SAMPLED_VECTORS, random))
        with torch.no_grad():
            targets = self.targets if random is None else self.rough
            parts = vectors.flatten(0, 1).to(targets).split(SEARCHED_AT_ONCE)
            chosen = torch.cat([_best(F.linear(one, targets) - self.penalties) for one in parts])
            if random is not None:
                self.penalties.index_add_(0, chosen, self.penalties.new_full(chosen.shape, PENALTY))
                self.penalties.sub_(self.penalties.mean())
        # For unit vectors, half the squared distance is 1 - cos.
        return (vectors - self.targets[chosen].view(vectors.shape)).square().sum(2).mean(1) / 2


class NeighbourSettings(TermSettings):
    weight: Weight = 0.2
    layers: Layers = Field(default=None, description="By default the last three style layers.")

    def looks_at(self, network: FeatureNetwork, loss: Any) -> Sequence[str]:
        return self.layers or loss.style.looks_at(network, loss)[-3:]


@register("neighbours", NeighbourSettings)
class Neighbours(Term):
    """From 0, where every vector points as one of the exemplar's does, to 2."""

    def __init__(self, settings: NeighbourSettings, target: Target) -> None:
        super().__init__(settings, target)
        self.parts = nn.ModuleList(_Layer(target.crops[layer]) for layer in self.layers)

    def forward(self, features: Features, random: torch.Generator | None = None) -> Tensor:
        pairs = zip(self.parts, self.layers, strict=True)
        return torch.stack([part(features[layer], random) for part, layer in pairs]).mean(0)
