"""The style distance of Gatys et al. 2015 (thesis eq. 4.4 to 4.6), and its reduced forms."""

from collections.abc import Sequence

import torch
from torch import Tensor

from fastgen.features.network import Features
from fastgen.losses.gram import StatisticTerm, gram
from fastgen.losses.settings import StyleSettings
from fastgen.losses.term import TINY, positions

WHITENING_FLOOR = 1e-3


class Style(StatisticTerm):
    """Matches each layer's Gram matrix; or that of its first principal components, its
    diagonal, or the feature means alone."""

    def __init__(
        self, settings: StyleSettings, layers: Sequence[str], crops: Features, memory: float = 0
    ) -> None:
        self.statistic, self.layers = settings.statistic, layers
        self.axes = {
            layer: _principal_axes(crops[layer], settings.components)
            for layer in (layers if settings.statistic == "pca" else ())
        }
        self.whiteners: dict[str, Tensor] = {}
        for layer in layers if settings.whitening else ():
            target = self._of(layer, crops[layer]).mean(0)
            self.whiteners[layer] = _whitener(target, settings.whitening)
        weights = [settings.emphasis ** (i / max(len(layers) - 1, 1)) for i in range(len(layers))]
        super().__init__(crops, memory, weights)

    def statistics(self, features: Features) -> list[Tensor]:
        return [self._of(layer, features[layer]) for layer in self.layers]

    def _of(self, layer: str, maps: Tensor) -> Tensor:
        if self.statistic == "mean":
            return maps.mean((2, 3))
        if self.statistic == "diagonal":
            return maps.square().mean((2, 3))
        if self.statistic == "pca":
            maps = (maps.movedim(1, -1) @ self.axes[layer].to(maps)).movedim(-1, 1)
        if layer not in self.whiteners:
            return gram(maps)
        whitener = self.whiteners[layer].to(maps)
        return whitener.T @ gram(maps) @ whitener


def _whitener(target: Tensor, share: float) -> Tensor:
    """W for which W' target W has the target's eigenvalues to the power 1 - `share`, damped."""
    values, axes = torch.linalg.eigh(target.cpu().double())
    damped = values.clamp_min(0) + WHITENING_FLOOR * values.mean() + TINY
    whitener: Tensor = axes * damped ** (-share / 2)
    return whitener.to(target.dtype)


def _principal_axes(maps: Tensor, count: int) -> Tensor:
    """The directions (C, count) in which feature vectors vary most."""
    covariance = positions(maps).flatten(0, 1).T.cov(correction=0)
    axes: Tensor = torch.linalg.eigh(covariance.cpu().double())[1]
    return axes[:, -count:].to(maps.dtype)
