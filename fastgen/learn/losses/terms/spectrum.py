"""Spectrum constraints: Liu et al. 2016 (thesis eq. 4.17 and 4.18) and their windowed forms
(thesis eq. 4.20 to 4.27). The plain term is the case of one window."""

from typing import Annotated, Literal

import torch
import torch.nn.functional as F
from pydantic import Field
from torch import Tensor

from fastgen.core.settings import Weight
from fastgen.learn.features.network import PIXELS, Features
from fastgen.learn.losses.settings import register
from fastgen.learn.losses.term import TINY, Target, Term, TermSettings, pixel_variance
from fastgen.learn.losses.windows import WindowGrid, boundary_cut_masks, gaussian_taper

Share = Annotated[float, Field(ge=0.05, le=1)]
Shares = tuple[Share, Share]


def project(spectra: Tensor, reference: Tensor) -> Tensor:
    """The spectra (..., C, H, W) nearest to `spectra` that differ from `reference` by one phase
    for each frequency, shared by the channels. Where every phase is as near, it is left alone."""
    inner = (spectra * reference.conj()).sum(-3, keepdim=True)
    return torch.where(inner.detach().abs() > TINY, inner, 1).sgn() * reference


class SpectrumSettings(TermSettings):
    weight: Weight = 0.01
    method: Literal["plain", "disjoint", "gaussian", "average", "cut"] = Field(
        default="plain",
        description="`plain` takes the whole picture. The others take windows: side by side "
        "(`disjoint`), or overlapping and then tapered (`gaussian`), averaged (`average`) or "
        "joined along their best seams (`cut`).",
    )
    window: Shares = Field(
        default=(0.5, 0.5), description="A window's width and height, as shares of the picture's."
    )
    step: Shares = Field(
        default=(0.5, 0.5), description="The step between overlapping windows, as a share of one."
    )
    padded: bool = Field(
        default=False,
        description="Transform at twice the size, so that a pattern need not fit a whole number "
        "of times.",
    )

    def idle(self) -> dict[str, str]:
        unread = {"plain": ("window", "step"), "disjoint": ("step",)}.get(self.method, ())
        return dict.fromkeys(unread, "method") | super().idle()


@register("spectrum", SpectrumSettings)
class Spectrum(Term):
    """The mean squared distance from a picture to its projection, over the exemplar's variance.

    Each window takes its spectrum from the same relative position in whichever crop of the exemplar
    fits the picture best. Overlapping windows are scored one by one, which pulls each pixel
    towards the average of its projections, as in the thesis. Scoring the distance to that average
    would let two wrong projections cancel.
    """

    takes_bare_tile = True
    reference: Tensor
    amplitudes: Tensor
    taper: Tensor

    def __init__(self, settings: SpectrumSettings, target: Target) -> None:
        super().__init__(settings, target)
        pixels, size, self.method = target.crops[PIXELS], target.size, settings.method
        whole = pixels.shape[2], pixels.shape[3]
        share = (1, 1) if self.method == "plain" else settings.window
        step = (1, 1) if self.method in ("plain", "disjoint") else settings.step
        self.grid = WindowGrid.covering(size, _part(whole, share), _part(_part(whole, share), step))
        tapered = self.method == "gaussian" and len(self.grid) > 1
        taper = gaussian_taper(self.grid.window) if tapered else torch.ones(self.grid.window)
        self.register_buffer("taper", taper.to(pixels), persistent=False)
        self.padded = settings.padded
        windows = self._framed(self.grid.moved_into(whole).cut(pixels))
        spectra = torch.fft.rfft2(windows, norm="ortho")
        # Held as pairs of reals, which survive a change of the module's precision.
        self.register_buffer("reference", torch.view_as_real(spectra), persistent=False)
        self.register_buffer("amplitudes", _amplitudes(spectra), persistent=False)
        self.scale = 1 / pixel_variance(pixels)

    def forward(self, features: Features, random: torch.Generator | None = None) -> Tensor:
        pixels = features[PIXELS]
        windows = self._framed(self.grid.cut(pixels))
        if self.method == "cut":
            nearest = self._projected(windows)[..., : self.grid.window[0], : self.grid.window[1]]
            merged = self.grid.add_up(nearest * boundary_cut_masks(self.grid, nearest.detach()))
            return (pixels - merged).square().mean((1, 2, 3)) * self.scale
        # A projection is the nearest point, so its own gradient cancels.
        errors = (windows - self._projected(windows.detach())).square()
        return errors.sum((3, 4)).mean((1, 2)) / self.taper.square().sum() * self.scale

    def _framed(self, windows: Tensor) -> Tensor:
        """Windows as the transform sees them: tapered, and perhaps amid their own mean colour."""
        windows = windows * self.taper
        if not self.padded:
            return windows
        mean, (height, width) = windows.mean((3, 4), keepdim=True), self.grid.window
        return F.pad(windows - mean, (0, width, 0, height)) + mean

    def _projected(self, windows: Tensor) -> Tensor:
        spectra = torch.fft.rfft2(windows, norm="ortho")
        projected = project(spectra, self._nearest(spectra.detach()))
        nearest: Tensor = torch.fft.irfft2(projected, windows.shape[-2:], norm="ortho")
        return nearest

    def _nearest(self, spectra: Tensor) -> Tensor:
        reference = torch.view_as_complex(self.reference)
        if len(reference) == 1:
            return reference
        return reference[torch.cdist(_amplitudes(spectra), self.amplitudes).argmin(1)]


def _amplitudes(spectra: Tensor) -> Tensor:
    """(B, windows, C, h, w) as (B, N). The mean is left out: it says nothing about layout."""
    return (
        (spectra.real.square() + spectra.imag.square()).sum(2).sqrt().flatten(2)[..., 1:].flatten(1)
    )


def _part(size: tuple[int, int], share: tuple[float, float]) -> tuple[int, int]:
    """A share (of width, of height) of a size (height, width)."""
    return max(round(size[0] * share[1]), 1), max(round(size[1] * share[0]), 1)
