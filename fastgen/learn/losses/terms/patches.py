"""The sliced Wasserstein distance of pixel patches at several scales. It uses no network."""

import torch
import torch.nn.functional as F
from pydantic import Field
from torch import Tensor

from fastgen.core.settings import Weight
from fastgen.draw.tensors.functional import sent
from fastgen.errors import SettingsError
from fastgen.learn.features.network import PIXELS, Features
from fastgen.learn.losses.settings import register
from fastgen.learn.losses.term import MIN_VARIANCE, Positives, Target, TermSettings
from fastgen.learn.losses.terms.sliced_wasserstein import SlicedTerm


def colour_whitener(pixels: Tensor, share: float) -> tuple[Tensor, float]:
    """Columns (C, C) that turn pixels (B, C, H, W) to their principal colours, the faint ones
    raised towards the strongest by `share`; and the strongest's standard deviation."""
    covariance = torch.atleast_2d(pixels.transpose(0, 1).flatten(1).cov())
    variances, axes = torch.linalg.eigh(covariance.cpu().double())
    gains = (variances + MIN_VARIANCE) ** (-share / 2)
    return (axes * gains / gains.min()).to(pixels.dtype), (
        variances[-1].item() + MIN_VARIANCE
    ) ** 0.5


class PatchSettings(TermSettings):
    weight: Weight = 1.5
    size: int = Field(default=5, ge=1, le=16, description="Side of a patch.")
    scales: Positives = Field(
        default=(1, 2, 4, 8), description="Patches are taken at 1/N of the size, for each N."
    )
    directions: int = Field(
        default=32, ge=1, le=4096, description="Random projections at each step."
    )
    whitening: float = Field(
        default=0.5,
        ge=0,
        le=1,
        description="At 0, plain RGB. At 1, faint hues count as much as brightness, which slows "
        "the start on a nearly grey exemplar.",
    )


@register("patches", PatchSettings)
class Patches(SlicedTerm):
    """A patch spans all channels, so this term also keeps a material's maps aligned."""

    def __init__(self, settings: PatchSettings, target: Target) -> None:
        pixels = target.crops[PIXELS]
        self.scales = [s for s in settings.scales if s * settings.size <= min(pixels.shape[2:])]
        if not self.scales:
            raise SettingsError("loss.patches.scales: at each, a patch is larger than the picture")
        self.colours = colour_whitener(pixels, settings.whitening)[0]
        super().__init__(settings, target, settings.size, settings.directions)

    def maps(self, features: Features) -> list[Tensor]:
        pixels = features[PIXELS]
        pixels = (sent(self.colours.to(pixels.dtype), pixels.device).T @ pixels.flatten(2)).view(
            pixels.shape
        )
        return [F.avg_pool2d(pixels, scale) if scale > 1 else pixels for scale in self.scales]
