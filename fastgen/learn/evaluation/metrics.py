"""The scores as torchmetrics Metrics, each the mean over all pictures given to `update`.

An exemplar is (C, H, W). Pictures are compared with it on their central window of its size.
"""

import math
from itertools import combinations
from typing import Any

import torch
from torch import Tensor
from torchmetrics import Metric
from torchmetrics.utilities import dim_zero_cat

from fastgen.errors import SettingsError
from fastgen.learn.evaluation import functional
from fastgen.learn.exemplar.exemplar import MIN_SIDE
from fastgen.learn.exemplar.pictures import as_rgb
from fastgen.learn.features.build import standard_vgg
from fastgen.learn.features.network import PIXELS
from fastgen.learn.losses.gram_score import GramScore
from fastgen.learn.losses.term import Target
from fastgen.learn.losses.terms.patches import Patches, PatchSettings

DIVERSITY_SIDE = 256


def in_float32(like: Tensor) -> torch.autocast:
    """A caller's mixed precision would overflow the sums over positions."""
    return torch.autocast(like.device.type, enabled=False)


def checked(name: str, images: Tensor, layout: str = "B, C, H, W") -> Tensor:
    """The pictures as RGB."""
    shape = tuple(images.shape)
    if images.ndim != len(layout.split()) or not images.is_floating_point() or shape[-3] > 4:
        raise SettingsError(f"{name} must be floats ({layout}), C <= 4, not {images.dtype} {shape}")
    if min(shape[-2:]) < MIN_SIDE:
        raise SettingsError(f"{name} must be at least {MIN_SIDE} px a side, not {shape[-2:]}")
    return as_rgb(images.detach().float())


class _MeanScore(Metric):
    higher_is_better = False
    is_differentiable = False
    full_state_update = False
    total: Tensor
    count: Tensor

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.add_state("total", torch.tensor(0.0), dist_reduce_fx="sum")
        self.add_state("count", torch.tensor(0), dist_reduce_fx="sum")

    def _score(self, image: Tensor) -> Tensor:
        raise NotImplementedError

    def update(self, images: Tensor) -> None:
        with in_float32(images):
            for image in checked("images", images):
                self.total += self._score(image).to(self.total).squeeze()
        self.count += len(images)

    def compute(self) -> Tensor:
        return self.total / self.count


class _ExemplarScore(_MeanScore):
    exemplar: Tensor

    def __init__(self, exemplar: Tensor, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.register_buffer("exemplar", checked("exemplar", exemplar, "C, H, W"), False)

    def update(self, images: Tensor) -> None:
        super().update(functional.central_window(images, *self.exemplar.shape[1:]))


class GramDistance(_ExemplarScore):
    """The relative Gram distance on VGG-19's relu1_1 to relu5_1 (Ustyuzhaninov et al. 2016,
    eq. 7). 0 is a match; white noise scores about 1 or more."""

    def __init__(self, exemplar: Tensor, **kwargs: Any) -> None:
        super().__init__(exemplar, **kwargs)
        with in_float32(exemplar):
            vgg = standard_vgg().to(exemplar.device)
            self.gram_score = GramScore(self._seen(self.exemplar), vgg)

    def _seen(self, image: Tensor) -> Tensor:
        return image

    def _score(self, image: Tensor) -> Tensor:
        return self.gram_score.forward(self._seen(image)[None])


class CoarseDistance(GramDistance):
    """The Gram distance after both are reduced, the exemplar to 256 px. On a large exemplar it
    sees the shapes, where `GramDistance` sees the grain."""

    def _seen(self, image: Tensor) -> Tensor:
        least = math.ceil(MIN_SIDE * min(self.exemplar.shape[1:]) / functional.COARSE_SIDE)
        if min(image.shape[1:]) < least:
            raise SettingsError(f"images must be at least {least} px a side, to hold any shapes")
        return functional.coarsened(image[None], self.exemplar)[0]


class PatchDistance(_ExemplarScore):
    """The sliced Wasserstein distance of 5x5 RGB patches at four scales, as a root mean square
    over the exemplar's contrast. It uses no network."""

    def __init__(self, exemplar: Tensor, **kwargs: Any) -> None:
        super().__init__(exemplar, **kwargs)
        settings = PatchSettings(size=5, scales=(1, 2, 4, 8), directions=128, whitening=0)
        with in_float32(exemplar):
            _, height, width = self.exemplar.shape
            self.patches = Patches(settings, Target({PIXELS: self.exemplar[None]}, (height, width)))

    def _score(self, image: Tensor) -> Tensor:
        if min(image.shape[1:]) < (least := self.patches.side * max(self.patches.scales)):
            raise SettingsError(f"images must be at least {least} px a side, for the patches")
        return self.patches.forward({PIXELS: image[None]}).sqrt()


class LayoutDistance(_ExemplarScore):
    """The relative error of the autocorrelation at lags of 8 to 96 px; for regular textures."""

    def _score(self, image: Tensor) -> Tensor:
        return functional.layout_error(self.exemplar, image)


class Copying(_ExemplarScore):
    """The share, 0 to 1, of a picture's 24 px blocks that are near copies from the exemplar."""

    def _score(self, image: Tensor) -> Tensor:
        return functional.copied_share(self.exemplar, image)


class SeamVisibility(_MeanScore):
    """The step across the wrapped edges against inner steps. Up to about 1.2 a picture tiles."""

    def _score(self, image: Tensor) -> Tensor:
        return functional.seam_visibility(image)


class Diversity(Metric):
    """One less the best correlation over shifts, averaged over all pairs of pictures, on their
    central 256 px. Near 0 the seeds give one picture, moved about."""

    higher_is_better = True
    is_differentiable = False
    full_state_update = False
    pictures: list[Tensor]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.add_state("pictures", [], dist_reduce_fx="cat")

    def update(self, images: Tensor) -> None:
        side = DIVERSITY_SIDE
        self.pictures.append(
            functional.central_window(checked("images", images), side, side).clone()
        )

    def compute(self) -> Tensor:
        """NaN until there are two pictures, which must be of one size."""
        pairs = combinations(dim_zero_cat(self.pictures) if len(self.pictures) else (), 2)
        with torch.autocast(self.device.type, enabled=False):
            return torch.tensor([functional.diversity(*pair).item() for pair in pairs]).mean()
