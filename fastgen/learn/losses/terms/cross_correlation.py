"""Shifted Gram matrices (Berger and Memisevic; thesis eq. 4.12 to 4.14)."""

from pydantic import Field
from torch import Tensor

from fastgen.core.settings import Weight
from fastgen.errors import SettingsError
from fastgen.learn.features.network import Features
from fastgen.learn.losses.settings import register
from fastgen.learn.losses.statistics import StatisticTerm, cross_gram
from fastgen.learn.losses.term import OnCoarseLayers, Positives, Target


def shifted_gram(maps: Tensor, shift: int, dim: int) -> Tensor:
    """The mean of F[i](p + shift) * F[j](p), along `dim` 2 (y) or 3 (x): (B, C, C)."""
    length = maps.shape[dim] - shift
    return cross_gram(maps.narrow(dim, shift, length), maps.narrow(dim, 0, length))


class CrossCorrelationSettings(OnCoarseLayers):
    weight: Weight = 0.1
    shifts: Positives = Field(
        default=(2, 4),
        description="In cells of each layer. Those over half a map's side are skipped.",
    )


@register("cross_correlation", CrossCorrelationSettings)
class CrossCorrelation(StatisticTerm):
    def __init__(self, settings: CrossCorrelationSettings, target: Target) -> None:
        self.parts = [
            (layer, shift, dim)
            for layer in target.layers
            for shift in settings.shifts
            for dim in (3, 2)
            if 2 * shift <= target.crops[layer].shape[dim]
        ]
        if not self.parts:
            raise SettingsError(
                "loss.cross_correlation.shifts: each is over half the side of its feature maps"
            )
        super().__init__(settings, target)

    def statistics(self, features: Features) -> list[Tensor]:
        return [shifted_gram(features[layer], shift, dim) for layer, shift, dim in self.parts]
