"""The sliced Wasserstein distance between sets of vectors (Heitz et al. 2021).

A Gram matrix fixes second moments only; sorting random projections compares whole distributions.
"""

import numpy as np
import torch
from pydantic import Field
from torch import Tensor

from fastgen.draw.tensors.functional import sent
from fastgen.learn.features.network import Features
from fastgen.learn.losses.settings import register
from fastgen.learn.losses.term import MIN_VARIANCE, OnEachScale, Target, Term, TermSettings

TARGET_VECTORS = 8192
SAMPLED_VECTORS = 1024
FIXED_VECTORS = 2**18


def _order(values: Tensor) -> Tensor:
    # NumPy's vectorised sorts are several times faster than torch's on the CPU.
    return torch.from_numpy(np.argsort(values.numpy())) if values.is_cpu else values.argsort()


def _sorted(values: Tensor) -> Tensor:
    return torch.from_numpy(np.sort(values.numpy())) if values.is_cpu else values.sort().values


def sliced_distance(vectors: Tensor, target: Tensor, directions: Tensor) -> Tensor:
    """The mean squared gap between the quantiles of vectors (B, N, D) and of a target (M, D),
    along directions (K, D), over the target's variance along them. Shape (B,)."""
    projected = directions @ vectors.mT
    with torch.no_grad():
        quantiles = _sorted(directions @ target.T)
        variance = (quantiles - quantiles.mean(1, True)).square_().mean().clamp_min(MIN_VARIANCE)
        count = vectors.shape[1]
        ranks = (2 * torch.arange(count, device=target.device) + 1) * len(target) // (2 * count)
        wanted = quantiles[:, ranks].expand_as(projected)
        wanted = torch.empty_like(projected).scatter_(2, _order(projected.detach()), wanted)
    return (projected - wanted).square().mean((1, 2)) / variance


def patch_vectors(maps: Tensor, side: int, most: int, random: torch.Generator | None) -> Tensor:
    """Patches (B, N, side^2 * C) of maps (B, C, H, W): `most` at random; or without
    `random` every one, up to a limit."""
    _, channels, height, width = maps.shape
    corners = (
        torch.arange(height - side + 1)[:, None] * width + torch.arange(width - side + 1)
    ).ravel()
    if random is not None and len(corners) > most:
        corners = corners[torch.randperm(len(corners), generator=random)[:most]]
    elif len(corners) > FIXED_VECTORS:
        corners = corners[torch.arange(FIXED_VECTORS) * len(corners) // FIXED_VECTORS]
    inside = (torch.arange(side)[:, None] * width + torch.arange(side)).ravel()
    cells = (corners[:, None] + inside).ravel()
    taken = maps.flatten(2).gather(2, sent(cells, maps.device).expand(len(maps), channels, -1))
    return taken.mT.reshape(len(maps), len(corners), -1)


def _variance(vectors: Tensor) -> Tensor:
    return (vectors - vectors.mean(0)).square().mean().clamp_min(MIN_VARIANCE)


class SlicedTerm(Term):
    """The mean sliced distance over the patches of several maps."""

    def __init__(self, settings: TermSettings, target: Target, side: int, directions: int) -> None:
        super().__init__(settings, target)
        self.side, self.directions = side, directions
        random = torch.Generator().manual_seed(0)
        for index, maps in enumerate(self.maps(target.crops)):
            vectors = patch_vectors(maps, side, max(TARGET_VECTORS // len(maps), 1), random)
            self.register_buffer(f"target{index}", vectors.flatten(0, 1), persistent=False)
        self.variances = [_variance(target).item() for target in self.buffers()]

    def maps(self, features: Features) -> list[Tensor]:
        raise NotImplementedError

    def forward(self, features: Features, random: torch.Generator | None = None) -> Tensor:
        return self._score(features, list(self.buffers()), random).mean(0)

    def _against(
        self, features: Features, references: Features, random: torch.Generator | None
    ) -> Tensor:
        """The batch shares its references. A smooth one counts for no more than a busy one."""
        targets = [
            patch_vectors(maps, self.side, SAMPLED_VECTORS, random).flatten(0, 1)
            for maps in self.maps(references)
        ]
        gains = [_variance(one) / usual for one, usual in zip(targets, self.variances, strict=True)]
        return (self._score(features, targets, random) * torch.stack(gains)[:, None]).mean(0)

    def _score(
        self, features: Features, targets: list[Tensor], random: torch.Generator | None
    ) -> Tensor:
        """(maps, B)"""
        source, distances = random or torch.Generator().manual_seed(0), []
        for maps, target in zip(self.maps(features), targets, strict=True):
            directions = torch.randn(self.directions, target.shape[1], generator=source)
            directions /= directions.norm(dim=1, keepdim=True)
            vectors = patch_vectors(maps, self.side, SAMPLED_VECTORS, random)
            distances.append(
                sliced_distance(vectors, target, sent(directions.to(target.dtype), target.device))
            )
        return torch.stack(distances)


class SlicedWassersteinSettings(OnEachScale):
    directions: int = Field(
        default=32, ge=1, le=4096, description="Random projections at each step."
    )


@register("sliced_wasserstein", SlicedWassersteinSettings)
class SlicedWasserstein(SlicedTerm):
    """On the feature vectors of the network's layers."""

    def __init__(self, settings: SlicedWassersteinSettings, target: Target) -> None:
        super().__init__(settings, target, 1, settings.directions)

    def maps(self, features: Features) -> list[Tensor]:
        return [features[layer] for layer in self.layers]
