"""A discriminator on the frozen network's features (after Sauer et al. 2021, Projected GANs).

The features are computed anyway, and on them a small head learns in tens of steps what statistics
miss.
"""

from collections.abc import Sequence
from math import prod
from typing import Any

import torch
import torch.nn.functional as F
from pydantic import Field
from torch import Tensor, nn

from fastgen.core.settings import Weight
from fastgen.draw.tensors.functional import sent
from fastgen.learn.features.network import FeatureNetwork, Features
from fastgen.learn.losses.settings import register
from fastgen.learn.losses.term import TINY, Layers, Target, Term, TermSettings
from fastgen.model.operations import LEAKY_SLOPE

WIDTH = 32
LEARNING_RATE, SECOND_BETA = 0.002, 0.99


class _Head(nn.Module):
    """Three convolutions from one layer's maps to logits that they are real. It trains itself by
    RMSprop, so its weights lie in one buffer, which no other optimiser takes."""

    crops: Tensor
    middle: Tensor
    deviation: Tensor
    weights: Tensor
    squares: Tensor
    count: Tensor

    def __init__(self, crops: Tensor) -> None:
        super().__init__()
        deviation, middle = torch.std_mean(crops, (0, 2, 3), keepdim=True)
        self.register_buffer("crops", crops, persistent=False)
        self.register_buffer("middle", middle, persistent=False)
        self.register_buffer("deviation", deviation + 0.1 * crops.std() + TINY**0.5, False)
        self.kernels = (WIDTH, crops.shape[1], 1, 1), (WIDTH, WIDTH, 3, 3), (1, WIDTH, 1, 1)
        self.sizes = [size for kernel in self.kernels for size in (prod(kernel), kernel[0])]
        bounds = [prod(kernel[1:]) ** -0.5 for kernel in self.kernels for _ in ("weight", "bias")]
        uniform = 2 * torch.rand(sum(self.sizes), generator=torch.Generator().manual_seed(0)) - 1
        scales = torch.tensor(bounds).repeat_interleave(torch.tensor(self.sizes))
        self.register_buffer("weights", (scales * uniform).to(crops))
        self.register_buffer("squares", torch.zeros_like(self.weights))
        self.register_buffer("count", crops.new_zeros(()))

    def _logits(self, maps: Tensor, weights: Tensor) -> Tensor:
        x, parts = (maps - self.middle) / self.deviation, iter(weights.split(self.sizes))
        for index, kernel in enumerate(self.kernels):
            x = F.leaky_relu(x, LEAKY_SLOPE) if index else x
            x = F.conv2d(x, next(parts).view(kernel), next(parts), padding=kernel[2] // 2)
        return x

    def learn(self, real: Tensor, fake: Tensor) -> None:
        with torch.enable_grad():
            weights = self.weights.detach().requires_grad_()
            on_real, on_fake = (self._logits(one.detach(), weights) for one in (real, fake))
            loss = F.softplus(-on_real).mean() + F.softplus(on_fake).mean()
            (gradient,) = torch.autograd.grad(loss, weights)
        self.squares.mul_(SECOND_BETA).addcmul_(gradient, gradient)
        scale = (self.squares / self.count.mul_(SECOND_BETA).add_(1)).sqrt() + 1e-8
        self.weights = self.weights - LEARNING_RATE * gradient / scale

    def forward(self, maps: Tensor) -> Tensor:
        return F.softplus(-self._logits(maps, self.weights)).mean((1, 2, 3))


class ProjectedGanSettings(TermSettings):
    weight: Weight = Field(
        default=0.0, description="It learns as it scores, so it suits only `train`."
    )
    layers: Layers = Field(default=None, description="By default `relu2_1` to `relu4_1`.")

    def looks_at(self, network: FeatureNetwork, loss: Any) -> Sequence[str]:
        return self.layers or network.default_layers[1:4] or network.default_layers


@register("projected_gan", ProjectedGanSettings)
class ProjectedGan(Term):
    """The non-saturating loss -log D, averaged over a head for each layer. With `random`, the
    heads first take a step on these pictures and on as many crops of the exemplar."""

    def __init__(self, settings: ProjectedGanSettings, target: Target) -> None:
        super().__init__(settings, target)
        self.heads: Any = nn.ModuleDict({name: _Head(target.crops[name]) for name in self.layers})

    def forward(self, features: Features, random: torch.Generator | None = None) -> Tensor:
        if random is None:
            return self._against(features, {}, None)
        first, count = self.heads[self.layers[0]].crops, len(features[self.layers[0]])
        chosen = sent(torch.randint(len(first), (count,), generator=random), first.device)
        return self._against(features, {k: v.crops[chosen] for k, v in self.heads.items()}, random)

    def _against(
        self, features: Features, references: Features, random: torch.Generator | None
    ) -> Tensor:
        for name, head in self.heads.items() if random is not None else ():
            head.learn(references[name], features[name])
        return torch.stack([head(features[name]) for name, head in self.heads.items()]).mean(0)
