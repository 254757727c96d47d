"""Gram matrices, and the base of the terms that match averages over positions."""

from collections.abc import Sequence
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from fastgen.errors import SettingsError
from fastgen.learn.features.network import Features
from fastgen.learn.losses.term import TINY, Target, Term, TermSettings, positions


class _Gram(torch.autograd.Function):
    """Symmetry lets the gradient take one product where autograd would take two."""

    @staticmethod
    def forward(ctx: Any, rows: Tensor) -> Tensor:
        ctx.save_for_backward(rows)
        return rows.mT @ rows

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Tensor:
        rows: Tensor = ctx.saved_tensors[0]
        both = gradient + gradient.mT
        return rows @ both if rows.is_contiguous() else (both @ rows.mT).mT


def gram(maps: Tensor) -> Tensor:
    """G[i, j] = mean over positions of F[i] * F[j], from (B, C, H, W) to (B, C, C)."""
    sums: Tensor = _Gram.apply(positions(maps))
    return sums / maps[0, 0].numel()


def cross_gram(first: Tensor, second: Tensor) -> Tensor:
    """The mean over positions of first[i] * second[j]: (B, C, C)."""
    return (positions(first).mT @ positions(second)) / first[0, 0].numel()


class _Match(nn.Module):
    """|S - target|^2 / |target|^2 for one statistic S."""

    target: Tensor
    past: Tensor

    def __init__(self, target: Tensor, memory: float) -> None:
        super().__init__()
        self.memory, self.scale = memory, 1 / max(target.square().sum().item(), TINY)
        self.register_buffer("target", target, persistent=False)
        self.register_buffer("past", torch.zeros_like(target) if memory else None)

    def forward(self, statistic: Tensor, reference: Tensor | None = None) -> Tensor:
        error = statistic - (self.target if reference is None else reference)
        if self.memory:
            # The value is that of the blend; the gradient reaches the new window undiminished.
            error.detach().lerp_(self.past, self.memory)
            # Left to fade, a silent feature's entries turn denormal, which CPUs are slow on.
            self.past = F.hardshrink(error.detach().mean(0), TINY)
        return error.square().reshape(len(error), -1).sum(1) * self.scale


class StatisticTerm(Term):
    """The weighted mean of relative squared errors (Ustyuzhaninov et al. 2016, eq. 6 and 7).

    A target's `memory` blends each call's statistics with those before it. A small training window
    is then judged as part of a larger picture, and need not hold the exemplar's whole mix.
    """

    def __init__(
        self, settings: TermSettings, target: Target, weights: Sequence[float] = ()
    ) -> None:
        """`weights` has one for each statistic; by default they count alike."""
        super().__init__(settings, target)
        crops, memory = target.crops, target.memory
        count = len(next(iter(crops.values())))
        each = (self.statistics({k: v[i, None] for k, v in crops.items()}) for i in range(count))
        if isinstance(totals := next(each), Tensor):
            raise SettingsError(f"{type(self).__name__}.statistics must give a list of tensors")
        for more in each:
            totals = [total + one for total, one in zip(totals, more, strict=True)]
        self.matches = nn.ModuleList(_Match(total[0] / count, memory) for total in totals)
        weights = weights or [1.0] * len(totals)
        self.shares = [weight / sum(weights) for weight in weights]

    def statistics(self, features: Features) -> list[Tensor]:
        """Averages over positions, each of shape (B, ...)."""
        raise NotImplementedError

    def forward(self, features: Features, random: torch.Generator | None = None) -> Tensor:
        parts = zip(self.shares, self.matches, self.statistics(features), strict=True)
        return torch.stack([share * match(statistic) for share, match, statistic in parts]).sum(0)

    def _against(
        self, features: Features, references: Features, random: torch.Generator | None
    ) -> Tensor:
        pairs = zip(self.statistics(features), self.statistics(references), strict=True)
        parts = zip(self.shares, self.matches, pairs, strict=True)
        return torch.stack([share * match(*pair) for share, match, pair in parts]).sum(0)
