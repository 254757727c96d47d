"""The transformed Gram matrix with a flip, for symmetric textures (thesis eq. 4.11)."""

from collections.abc import Sequence

from torch import Tensor

from fastgen.features.network import Features
from fastgen.losses.gram import StatisticTerm, cross_gram
from fastgen.losses.settings import MirrorSettings


class Mirror(StatisticTerm):
    """Matches the mean of F[i](p) * F[j](p mirrored about the picture's middle)."""

    def __init__(
        self, settings: MirrorSettings, layers: Sequence[str], crops: Features, memory: float = 0
    ) -> None:
        dims = [3 if flip == "horizontal" else 2 for flip in settings.flips]
        self.parts = [(layer, dim) for layer in layers for dim in dims]
        super().__init__(crops, memory)

    def statistics(self, features: Features) -> list[Tensor]:
        return [cross_gram(features[layer], features[layer].flip(dim)) for layer, dim in self.parts]
