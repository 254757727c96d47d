"""Giving a trained generator its exemplar's light and dark patches.

They are wider than a training window, so no loss sees them. What the samples lack is added as a
Gaussian texture (Galerne et al. 2011): coarse noise, filtered to the missing spectrum and colours.
"""

import math
from typing import Final

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.images.maps import channel_slices
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.layers.generator import drawn, network_of
from fastgen.model.blueprint import Body, ConvSpec, JoinSpec, ResampleSpec, VariationSpec
from fastgen.model.network import Network
from fastgen.model.windows import Plane, Window

CELLS = 8  # of noise, along the exemplar's shorter side
MEASURED_CELLS, MEASURED_SIDE = 32, 1024
KERNEL: Final = 9
# In cells. Finer differences are shapes that the generator missed, and a stain is no substitute.
SMOOTHING = 0.5
DARKEST = 0.02
# The share of the change in hue that is kept. All of it would make colours that the exemplar lacks.
TINT = 0.4
# Standard deviations of the gain.
LEAST, MOST = 0.002, 0.25


def variation(network: Network, level: int, exemplar: Exemplar) -> Network:
    """A layer to follow `network`, after which its squares, a quarter of the exemplar wide, differ
    as much in colour as the exemplar's. One that varies enough already gets none."""
    wanted = exemplar.pixels
    doublings = round(math.log2(min(wanted.shape[1:]) / CELLS))
    side = min(MEASURED_CELLS << doublings, MEASURED_SIDE)
    sample = drawn(network, level, Window.at(0, 0, side, side), Plane((0,)))[0].clamp(0, 1)
    scale = _varying(exemplar) / wanted.mean((1, 2)).clamp_min(DARKEST)
    wanted, sample = (
        F.avg_pool2d(x, 2**doublings) * scale[:, None, None] for x in (wanted, sample)
    )
    variances, axes = torch.linalg.eigh(_covariance(wanted) - _covariance(sample))
    if variances.max() < LEAST**2:
        return Network((), {})
    colours = axes * variances.clamp(0, MOST**2 * len(wanted)).sqrt()
    colour = colours[: 3 if exemplar.maps[0].channels >= 3 else 1]
    colour.lerp_(colour.mean(0), 1 - TINT)
    body: Body = (
        JoinSpec(noise=len(wanted)),
        ConvSpec(channels=len(wanted), kernel=KERNEL, activation="none"),
        *[ResampleSpec(mode="linear")] * doublings,
    )
    weights = {
        "layers.0.layers.1.weight": colours[..., None, None] * _kernel(wanted, sample),
        "layers.0.layers.1.bias": torch.zeros(len(wanted)),
    }
    return network_of((VariationSpec(body=body),), weights)


def _varying(exemplar: Exemplar) -> Tensor:
    """1 for each channel, but 0 for transparency and directions, which have no brightness."""
    varying = torch.zeros(len(exemplar.pixels))
    for one, channels in channel_slices(exemplar.maps):
        varying[channels][: 3 if one.channels >= 3 else 1] = not one.unit_vectors
    return varying


def _covariance(cells: Tensor) -> Tensor:
    """Of the colours (C, C) of squares of 2 x 2 cells (C, H, W)."""
    return F.avg_pool2d(cells, 2, 1).flatten(1).cov().view(len(cells), -1)


def _kernel(wanted: Tensor, sample: Tensor) -> Tensor:
    """A filter (KERNEL, KERNEL) with the spectrum that `sample` lacks, scaled such that it turns
    the plane's noise into squares of variance 1."""
    frequencies = torch.fft.fftfreq(4 * KERNEL)
    low_pass = torch.exp(-2 * (math.pi * SMOOTHING * frequencies).square())
    lacking = (_spectrum(wanted) - _spectrum(sample)).clamp_min(1e-12)
    kernel: Tensor = torch.fft.ifft2(lacking.sqrt() * low_pass.outer(low_pass)).real
    kernel = kernel.roll((KERNEL // 2, KERNEL // 2), (0, 1))[:KERNEL, :KERNEL]
    kernel -= kernel.mean()  # the exemplar shows no patch wider than itself
    # Repeated linear interpolation is a quadratic B-spline; these are its means over two cells.
    square = torch.tensor([1.0, 5, 5, 1]) / 12
    seen = F.conv2d(kernel[None, None], square.outer(square)[None, None], padding=3)
    return kernel / (seen.square().sum() / 3).sqrt()  # uniform noise has variance 1/3


def _spectrum(cells: Tensor) -> Tensor:
    """The Blackman-Tukey estimate (4 KERNEL, 4 KERNEL) of the power, summed over channels."""
    size = [side + 2 * KERNEL for side in cells.shape[1:]]
    power = torch.fft.fft2(cells - cells.mean((1, 2), keepdim=True), size).abs().square().sum(0)
    lags = torch.fft.fftfreq(4 * KERNEL, 1 / (4 * KERNEL)).round().long()
    covariance = torch.fft.ifft2(power).real[lags[:, None], lags] / cells[0].numel()
    taper = torch.exp(-0.5 * (lags / (KERNEL * 2 / 3)).square())
    estimate: Tensor = torch.fft.fft2(covariance * taper.outer(taper)).real
    return estimate
