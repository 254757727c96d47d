"""The sliced Wasserstein distance of pixel patches at several scales. It uses no network."""

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.errors import SettingsError
from fastgen.features.network import PIXELS, Features
from fastgen.losses.settings import PatchSettings
from fastgen.losses.sliced_wasserstein import SlicedTerm
from fastgen.losses.term import MIN_VARIANCE


def colour_whitener(pixels: Tensor, share: float) -> tuple[Tensor, float]:
    """Columns (C, C) that turn pixels (B, C, H, W) to their principal colours, the faint ones
    raised towards the strongest by `share`; and the strongest's standard deviation."""
    covariance = torch.atleast_2d(pixels.transpose(0, 1).flatten(1).cov())
    variances, axes = torch.linalg.eigh(covariance.cpu().double())
    gains = (variances + MIN_VARIANCE) ** (-share / 2)
    return (axes * gains / gains.min()).to(pixels.dtype), (
        variances[-1].item() + MIN_VARIANCE
    ) ** 0.5


class Patches(SlicedTerm):
    """A patch spans all channels, so this term also keeps a material's maps aligned."""

    def __init__(self, settings: PatchSettings, crops: Features) -> None:
        pixels = crops[PIXELS]
        self.scales = [s for s in settings.scales if s * settings.size <= min(pixels.shape[2:])]
        if not self.scales:
            raise SettingsError("loss.patches.scales: at each, a patch is larger than the picture")
        self.colours = colour_whitener(pixels, settings.whitening)[0]
        super().__init__(crops, settings.size, settings.directions)

    def maps(self, features: Features) -> list[Tensor]:
        pixels = features[PIXELS]
        pixels = (self.colours.to(pixels).T @ pixels.flatten(2)).view(pixels.shape)
        return [F.avg_pool2d(pixels, scale) if scale > 1 else pixels for scale in self.scales]
