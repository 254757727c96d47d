"""The mean power spectrum of small windows (Welch 1967), compared by its logarithm.

VGG hardly sees a checkerboard or a weave, which stand out here as peaks.
"""

import torch
import torch.nn.functional as F
from pydantic import Field
from torch import Tensor

from fastgen.errors import SettingsError
from fastgen.learn.features.network import PIXELS, Features
from fastgen.learn.losses.settings import register
from fastgen.learn.losses.term import Target, Term, TermSettings
from fastgen.learn.losses.terms.patches import colour_whitener

STRIDE = 3  # odd, so that windows meet a pattern of 2 x 2 pixels in each of its phases
FLOOR = (1 / 255) ** 2 / 12  # the power of rounding to 8 bits


class LocalSpectrumSettings(TermSettings):
    size: int = Field(default=8, ge=4, le=32, description="Side of a window.")


@register("local_spectrum", LocalSpectrumSettings)
class LocalSpectrum(Term):
    """The mean over frequencies and principal colours of log(P / P_exemplar)^2. P is blended with
    earlier calls' by the target's `memory`."""

    colours: Tensor
    taper: Tensor
    target: Tensor
    past: Tensor

    def __init__(self, settings: LocalSpectrumSettings, target: Target) -> None:
        super().__init__(settings, target)
        pixels, self.memory = target.crops[PIXELS], target.memory
        if settings.size > min(pixels.shape[2:]):
            raise SettingsError("loss.local_spectrum.size: a window is larger than the picture")
        bell = torch.hann_window(settings.size + 2, periodic=False)[1:-1].to(pixels)
        axes = colour_whitener(pixels, 0)[0].to(pixels)
        self.register_buffer("colours", axes.T[..., None, None], persistent=False)
        self.register_buffer("taper", bell.outer(bell) / bell.square().sum(), persistent=False)
        power = torch.cat([self._power(crop) for crop in pixels.split(1)]).mean(0)
        self.register_buffer("target", power, persistent=False)
        self.register_buffer("past", torch.ones_like(power) if self.memory else None)

    def _power(self, pixels: Tensor) -> Tensor:
        """(B, C, size, size / 2 + 1). White noise has its variance at most frequencies."""
        side = len(self.taper)
        windows = F.conv2d(pixels, self.colours).unfold(2, side, STRIDE).unfold(3, side, STRIDE)
        spectra = torch.fft.rfft2((windows - windows.mean((4, 5), keepdim=True)) * self.taper)
        return torch.view_as_real(spectra).square().mean((2, 3)).sum(-1) + FLOOR

    def forward(self, features: Features, random: torch.Generator | None = None) -> Tensor:
        return self._score(self._power(features[PIXELS]) / self.target)

    def _against(
        self, features: Features, references: Features, random: torch.Generator | None
    ) -> Tensor:
        return self._score(self._power(features[PIXELS]) / self._power(references[PIXELS]))

    def _score(self, ratio: Tensor) -> Tensor:
        if self.memory:
            ratio = ratio + self.memory * (self.past - ratio.detach())
            self.past = ratio.detach().mean(0)
        return ratio.log().square().mean((1, 2, 3))
