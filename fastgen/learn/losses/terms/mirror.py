"""The transformed Gram matrix with a flip, for symmetric textures (thesis eq. 4.11)."""

from typing import Literal

from pydantic import Field
from torch import Tensor

from fastgen.learn.features.network import Features
from fastgen.learn.losses.settings import register
from fastgen.learn.losses.statistics import StatisticTerm, cross_gram
from fastgen.learn.losses.term import OnCoarseLayers, Target


class MirrorSettings(OnCoarseLayers):
    flips: tuple[Literal["horizontal", "vertical"], ...] = Field(
        default=("horizontal", "vertical"),
        min_length=1,
        description="`horizontal` swaps left and right.",
    )


@register("mirror", MirrorSettings)
class Mirror(StatisticTerm):
    """Matches the mean of F[i](p) * F[j](p mirrored about the picture's middle)."""

    def __init__(self, settings: MirrorSettings, target: Target) -> None:
        dims = [3 if flip == "horizontal" else 2 for flip in settings.flips]
        self.parts = [(layer, dim) for layer in target.layers for dim in dims]
        super().__init__(settings, target)

    def statistics(self, features: Features) -> list[Tensor]:
        return [cross_gram(features[layer], features[layer].flip(dim)) for layer, dim in self.parts]
