"""What every loss term offers."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple

import torch
from pydantic import Field
from torch import Tensor, nn

from fastgen.core.settings import Settings, Weight
from fastgen.errors import DivergedError
from fastgen.learn.features.network import PIXELS, FeatureNetwork, Features

# Terms are divided by the exemplar's own magnitude. These keep a flat exemplar finite.
TINY = 1e-12
MIN_VARIANCE = 1e-4

Layers = Annotated[tuple[str, ...], Field(min_length=1)] | None
Positives = Annotated[tuple[Annotated[int, Field(ge=1, le=1024)], ...], Field(min_length=1)]


class TermSettings(Settings):
    """A term's group in a recipe. A weight of 0 switches it off."""

    weight: Weight = 0.0

    def idle(self) -> dict[str, str]:
        return {name: "weight" for name, _ in self if not self.weight and name != "weight"}

    def looks_at(self, network: FeatureNetwork, loss: Any) -> Sequence[str]:
        """The layers of `network` that the term scores, for each map in turn. With none, it scores
        the pixels of all maps together. `loss` holds the other terms' settings."""
        return getattr(self, "layers", None) or ()


class OnEachScale(TermSettings):
    layers: Layers = Field(default=None, description="By default `relu1_1` to `relu5_1`.")

    def looks_at(self, network: FeatureNetwork, loss: Any) -> Sequence[str]:
        return self.layers or network.default_layers


class OnCoarseLayers(TermSettings):
    layers: Layers = Field(default=None, description="By default `pool2` and `pool3`.")

    def looks_at(self, network: FeatureNetwork, loss: Any) -> Sequence[str]:
        return self.layers or network.coarse_layers


class Target(NamedTuple):
    """`crops` holds each of the `layers` (K, C, h, w) for K crops of the exemplar, which are no
    larger than `size`, the (height, width) of the pictures to be scored. `memory` is the share of
    earlier calls that a term may blend in."""

    crops: Features
    size: tuple[int, int]
    layers: Sequence[str] = (PIXELS,)
    memory: float = 0


class Term(nn.Module):
    """Takes what it needs from its target once, then scores batches.

    A term that samples draws from `random`. Without one it is a fixed function of the pictures,
    as line searches need.
    """

    takes_bare_tile = False  # otherwise a tile comes with its edges wrapped round
    takes_content = False  # its target is then the content picture, and it is off without one

    def __init__(self, settings: TermSettings, target: Target) -> None:
        super().__init__()
        self.settings, self.layers = settings, target.layers

    def forward(self, features: Features, random: torch.Generator | None = None) -> Tensor:
        """From each of `self.layers` (B, C, H, W) to a score for each picture, (B,)."""
        raise NotImplementedError

    def _against(
        self, features: Features, references: Features, random: torch.Generator | None
    ) -> Tensor:
        """As `forward`, but each picture aims at its own crop of the exemplar, whose layers are
        `references`. A term that cannot do so keeps to the whole exemplar."""
        scores: Tensor = self(features, random)
        return scores


def check_finite(scores: Mapping[str, float], step: int) -> None:
    if not math.isfinite(scores.get("loss/range", 0)):  # so the pictures are not, nor any term
        raise DivergedError(f"some term's gradient was too large or not finite before step {step}")
    for name, score in scores.items():
        if not math.isfinite(score):
            raise DivergedError(
                f"the {name.removeprefix('loss/')} term is not finite at step {step}"
            )


def pixel_variance(crops: Tensor) -> float:
    """The contrast of crops (K, C, H, W): the variance within a channel, averaged."""
    return max(crops.var((0, 2, 3), correction=0).mean().item(), MIN_VARIANCE)


def positions(maps: Tensor) -> Tensor:
    """Feature maps (B, C, H, W) as one row for each position: (B, H * W, C)."""
    return maps.flatten(2).mT
