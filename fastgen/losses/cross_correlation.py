"""Shifted Gram matrices (Berger and Memisevic; thesis eq. 4.12 to 4.14)."""

from collections.abc import Sequence

from torch import Tensor

from fastgen.errors import SettingsError
from fastgen.features.network import Features
from fastgen.losses.gram import StatisticTerm, cross_gram
from fastgen.losses.settings import CrossCorrelationSettings


def shifted_gram(maps: Tensor, shift: int, dim: int) -> Tensor:
    """The mean of F[i](p + shift) * F[j](p), along `dim` 2 (y) or 3 (x): (B, C, C)."""
    length = maps.shape[dim] - shift
    return cross_gram(maps.narrow(dim, shift, length), maps.narrow(dim, 0, length))


class CrossCorrelation(StatisticTerm):
    def __init__(
        self,
        settings: CrossCorrelationSettings,
        layers: Sequence[str],
        crops: Features,
        memory: float = 0,
    ) -> None:
        self.parts = [
            (layer, shift, dim)
            for layer in layers
            for shift in settings.shifts
            for dim in (3, 2)
            if 2 * shift <= crops[layer].shape[dim]
        ]
        if not self.parts:
            raise SettingsError(
                "loss.cross_correlation.shifts: each is over half the side of its feature maps"
            )
        super().__init__(crops, memory)

    def statistics(self, features: Features) -> list[Tensor]:
        return [shifted_gram(features[layer], shift, dim) for layer, shift, dim in self.parts]
