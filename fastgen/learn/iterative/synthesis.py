"""Texture from noise by descending the joint distance in the pixels (thesis section 4.3.1)."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.core.interrupts import StopRequest
from fastgen.core.progress import progress_bar
from fastgen.draw.tensors.functional import with_unit_normals
from fastgen.errors import SettingsError
from fastgen.learn.exemplar.exemplar import MIN_SIDE, Exemplar
from fastgen.learn.features.network import FeatureNetwork
from fastgen.learn.iterative.minimisers import minimise
from fastgen.learn.losses.fixed_size import FixedSizeDistance
from fastgen.learn.losses.term import check_finite
from fastgen.learn.runs.events import EventWriter
from fastgen.learn.runs.folder import RunFolder
from fastgen.learn.runs.recipe import OptimizeRecipe

MAX_PIXELS = 2048**2
SHOW_EVERY = 25


class _Enough(Exception):
    """Leaves a minimiser at an exact count of evaluations, which none of them offers."""


@dataclass
class Synthesis:
    """`size` is (height, width). `content` is an RGB picture (3, H, W) of any size."""

    exemplar: Exemplar
    size: tuple[int, int]
    recipe: OptimizeRecipe
    tile: bool
    content: Tensor | None
    evaluations: int = field(default=0, init=False)
    events: EventWriter | None = field(default=None, init=False)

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
        return self.recipe.optimize.scales or 1

    @property
    def steps(self) -> list[int]:
        """At each scale, coarse to fine. With a resolution, each takes half as many as the last."""
        halving = bool(self.recipe.exemplar.resolution)
        return [-(-self.recipe.optimize.steps >> i * halving) for i in range(self.scales)]

    def run(
        self, network: FeatureNetwork, stop: StopRequest, folder: RunFolder | None, progress: bool
    ) -> Tensor:
        """The best picture found (C, H, W), on the device that the exemplar and network are on.
        TensorBoard's events go to the `folder`."""
        if folder:
            self.events = EventWriter(folder.path, self.recipe)
            self.events.maps("exemplar", self.exemplar.pixels, self.exemplar.maps, 0)
        pixels = None
        with progress_bar("Optimising", sum(self.steps), shown=progress) as bar:
            for scale, steps in zip(reversed(range(self.scales)), self.steps, strict=True):
                size = self.size[0] >> scale, self.size[1] >> scale
                own_size = [side >> scale for side in self.exemplar.pixels.shape[1:]]
                reduced = resized(self.exemplar.pixels, *own_size)
                exemplar = replace(self.exemplar.halved(scale), pixels=reduced)
                content = None if self.content is None else resized(self.content, *size)
                pixels = self._noise(exemplar, size) if pixels is None else resized(pixels, *size)
                if not stop.signal_number:
                    distance = FixedSizeDistance(
                        self.recipe.loss, network, exemplar, size, tile=self.tile, content=content
                    )
                    pixels = self._descend(distance.to(pixels.device), pixels, steps, stop, bar)
        assert pixels is not None
        return with_unit_normals(pixels, self.exemplar.maps)

    def _noise(self, exemplar: Exemplar, size: tuple[int, int]) -> Tensor:
        colours = exemplar.pixels.flatten(1)
        random = torch.Generator().manual_seed(self.recipe.seed)
        if self.recipe.optimize.start == "uniform":
            return torch.rand(len(colours), *size, generator=random).to(colours)
        return colours[:, torch.randint(colours.shape[1], size, generator=random)]

    def _descend(
        self, distance: FixedSizeDistance, start: Tensor, steps: int, stop: StopRequest, bar: Any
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
            self._report(scores | {"total": total.item()}, best, bar)
            if self.evaluations == last or stop.signal_number:
                raise _Enough
            # Per pixel the gradient is then of a size that makes a minimiser's first step sane.
            scaled = total * pixels.numel() / 100
            return scaled.item(), torch.autograd.grad(scaled, pixels)[0]

        with suppress(_Enough):
            # A line search that fails at a kink ends a minimiser early; a fresh one goes on.
            while True:
                before = lowest
                minimise(objective, best, self.recipe.optimize)
                if lowest >= before:
                    break
        return best

    def _report(self, losses: dict[str, float], best: Tensor, bar: Any) -> None:
        bar.set_postfix_str(f"distance {losses['total']:.4f}", refresh=False)
        bar.update()
        if self.events:
            step = self.evaluations
            self.events.scalars({f"loss/{name}": value for name, value in losses.items()}, step)
            if step % SHOW_EVERY == 0 or step == sum(self.steps):
                self.events.maps("sample", best, self.exemplar.maps, step)


def resized(pixels: Tensor, height: int, width: int) -> Tensor:
    if pixels.shape[1:] == (height, width):
        return pixels
    scaled = F.interpolate(pixels[None], (height, width), mode="bicubic", antialias=True)
    return scaled[0].clamp(0, 1)
