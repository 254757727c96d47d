"""The style distance of Gatys et al. 2015 (thesis eq. 4.4 to 4.6), and its reduced forms."""

from typing import Literal, Self

import torch
from pydantic import Field, model_validator
from torch import Tensor

from fastgen.core.settings import Weight
from fastgen.learn.features.network import Features
from fastgen.learn.losses.settings import register
from fastgen.learn.losses.statistics import StatisticTerm, gram
from fastgen.learn.losses.term import TINY, OnEachScale, Target, positions

WHITENING_FLOOR = 1e-3


class StyleSettings(OnEachScale):
    weight: Weight = 1.0
    emphasis: float = Field(
        default=3.0, gt=0, le=1000, description="How many times the last layer outweighs the first."
    )
    statistic: Literal["gram", "pca", "mean", "diagonal"] = Field(
        default="gram", description="`gram`, or Gatys's reduced `pca`, `mean` or `diagonal`."
    )
    components: int = Field(default=64, ge=1, description="Principal components kept by `pca`.")
    whitening: float = Field(
        default=0.0,
        ge=0,
        le=1,
        description="At 1, a Gram matrix's faint directions count as much as its strong ones. "
        "It suits only `optimize`.",
    )

    def idle(self) -> dict[str, str]:
        """Other terms take their layers from this one's."""
        idle = ({} if self.statistic == "pca" else {"components": "statistic"}) | super().idle()
        return {name: switch for name, switch in idle.items() if name != "layers"}

    @model_validator(mode="after")
    def _whitens_a_matrix(self) -> Self:
        if self.whitening and self.statistic not in ("gram", "pca"):
            raise ValueError(f"whitening needs the statistic gram or pca, not {self.statistic}")
        return self


@register("style", StyleSettings)
class Style(StatisticTerm):
    """Matches each layer's Gram matrix; or that of its first principal components, its
    diagonal, or the feature means alone."""

    def __init__(self, settings: StyleSettings, target: Target) -> None:
        self.statistic, layers, crops = settings.statistic, target.layers, target.crops
        self.axes = {
            layer: _principal_axes(crops[layer], settings.components)
            for layer in (layers if settings.statistic == "pca" else ())
        }
        self.whiteners: dict[str, Tensor] = {}
        for layer in layers if settings.whitening else ():
            own = self._of(layer, crops[layer]).mean(0)
            self.whiteners[layer] = _whitener(own, settings.whitening)
        weights = [settings.emphasis ** (i / max(len(layers) - 1, 1)) for i in range(len(layers))]
        super().__init__(settings, target, weights)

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
