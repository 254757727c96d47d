"""Texture from noise by descending the joint distance in the pixels (thesis section 4.3.1)."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.core.interrupts import StopRequest
from fastgen.draw.tensors.functional import with_unit_normals
from fastgen.errors import SettingsError
from fastgen.learn.exemplar.exemplar import MIN_SIDE, Exemplar
from fastgen.learn.features.network import FeatureNetwork
from fastgen.learn.iterative.minimisers import minimise
from fastgen.learn.losses.fixed_size import FixedSizeDistance
from fastgen.learn.losses.settings import LossSettings
from fastgen.learn.losses.term import check_finite
from fastgen.learn.runs.settings.optimize import OptimizeSettings

MAX_PIXELS = 2048**2

# Called after each evaluation with its number, the weighted terms and the best picture so far.
Report = Callable[[int, dict[str, float], Tensor], None]


class _Enough(Exception):
    """Leaves a minimiser at an exact count of evaluations, which none of them offers."""


@dataclass
class Synthesis:
    """`size` is (height, width). `content` is an RGB picture (3, H, W) of any size.

    With `halving`, each finer scale takes half as many steps as the one before.
    """

    exemplar: Exemplar
    size: tuple[int, int]
    settings: OptimizeSettings
    loss: LossSettings
    tile: bool = False
    content: Tensor | None = None
    halving: bool = False
    evaluations: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        height, width = self.size
        if height * width > MAX_PIXELS:
            raise SettingsError(
                f"{width}x{height} is over optimize's limit of {MAX_PIXELS:,} pixels; "
                "a trained generator draws any size"
            )
        least = MIN_SIDE * 2 ** (self.scales - 1)
        if min(*self.size, *self.exemplar.pixels.shape[1:]) < least:
            raise SettingsError(
                f"with optimize.scales {self.scales}, the exemplar and the output need "
                f"at least {least} px a side"
            )

    @property
    def scales(self) -> int:
        return self.settings.scales or 1

    @property
    def steps(self) -> list[int]:
        """At each scale, coarse to fine."""
        return [-(-self.settings.steps >> i * self.halving) for i in range(self.scales)]

    def run(self, network: FeatureNetwork, seed: int, stop: StopRequest, report: Report) -> Tensor:
        """The best picture found (C, H, W), on the device that the exemplar and network are on."""
        pixels = None
        for scale, steps in zip(reversed(range(self.scales)), self.steps, strict=True):
            size = self.size[0] >> scale, self.size[1] >> scale
            own_size = [side >> scale for side in self.exemplar.pixels.shape[1:]]
            reduced = resized(self.exemplar.pixels, *own_size)
            exemplar = replace(self.exemplar.halved(scale), pixels=reduced)
            content = None if self.content is None else resized(self.content, *size)
            pixels = self._noise(exemplar, size, seed) if pixels is None else resized(pixels, *size)
            if not stop.signal_number:
                distance = FixedSizeDistance(
                    self.loss, network, exemplar, size, tile=self.tile, content=content
                )
                pixels = self._descend(distance.to(pixels.device), pixels, steps, stop, report)
        assert pixels is not None
        return with_unit_normals(pixels, self.exemplar.maps)

    def _noise(self, exemplar: Exemplar, size: tuple[int, int], seed: int) -> Tensor:
        random, colours = torch.Generator().manual_seed(seed), exemplar.pixels.flatten(1)
        if self.settings.start == "uniform":
            return torch.rand(len(colours), *size, generator=random).to(colours)
        return colours[:, torch.randint(colours.shape[1], size, generator=random)]

    def _descend(
        self,
        distance: FixedSizeDistance,
        start: Tensor,
        steps: int,
        stop: StopRequest,
        report: Report,
    ) -> Tensor:
        best, lowest, last = start, float("inf"), self.evaluations + steps

        @torch.enable_grad()
        def objective(pixels: Tensor) -> tuple[float, Tensor]:
            nonlocal best, lowest
            pixels = pixels.detach().requires_grad_()
            terms = distance(with_unit_normals(pixels, self.exemplar.maps)[None])
            scores = {name: term.item() for name, term in terms.items()}
            check_finite(scores, self.evaluations)
            total = torch.cat(list(terms.values())).sum()
            if total.item() < lowest:
                best, lowest = pixels.detach(), total.item()
            self.evaluations += 1
            report(self.evaluations, scores, best)
            if self.evaluations == last or stop.signal_number:
                raise _Enough
            # Per pixel the gradient is then of a size that makes a minimiser's first step sane.
            scaled = total * pixels.numel() / 100
            return scaled.item(), torch.autograd.grad(scaled, pixels)[0]

        with suppress(_Enough):
            # A line search that fails at a kink ends a minimiser early; a fresh one goes on.
            while True:
                before = lowest
                minimise(objective, best, self.settings)
                if lowest >= before:
                    break
        return best


def resized(pixels: Tensor, height: int, width: int) -> Tensor:
    if pixels.shape[1:] == (height, width):
        return pixels
    scaled = F.interpolate(pixels[None], (height, width), mode="bicubic", antialias=True)
    return scaled[0].clamp(0, 1)
