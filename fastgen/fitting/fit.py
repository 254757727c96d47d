"""From an exemplar to a mosaic's tables."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from fastgen.features.network import FeatureNetwork
from fastgen.fitting.balance import Balance
from fastgen.fitting.descriptors import describe
from fastgen.fitting.settings import MosaicSettings
from fastgen.fitting.similar import find_jumps
from fastgen.fitting.wrapping import find_wrapping
from fastgen.generators.working_size import WorkingSize
from fastgen.images.exemplar import Exemplar
from fastgen.images.maps import channel_slices
from fastgen.images.write import quantise
from fastgen.mosaic.mosaic import Mosaic, pixel_type
from fastgen.mosaic.neighbourhoods import SIDE, Codes, blurred, neighbourhoods, projected
from fastgen.mosaic.offsets import Offsets
from fastgen.mosaic.spec import COMPONENTS, CorrectionSpec, MosaicSpec
from fastgen.mosaic.tables import Tables

# By the side of a level's cells in working pixels: passes, and jumps from each place.
SCHEDULE = {32: (2, 8), 16: (3, 8), 8: (3, 8), 4: (2, 6), 2: (2, 0), 1: (1, 0)}
# As shares of the mean squared distance between a level's neighbourhoods.
SEAM_COST, TOLL_COST, OVERLAP_COST = 0.01, 0.003, 3.0
SAMPLED_PLACES = 3000
MOST_SQUARES = 2**13
LARGEST_DEVIATION = 30  # of 127
CENTRE = 1.5

# Called once the places are known, and then with the result of each step of balancing.
Report = Callable[[float | None], None]


def fit_mosaic(
    exemplar: Exemplar,
    working: WorkingSize,
    settings: MosaicSettings,
    network: FeatureNetwork,
    device: torch.device,
    seed: int,
    report: Report,
) -> Mosaic:
    level, (_, height, width) = working.level, exemplar.pixels.shape
    small = exemplar.halved(level)
    lattice = working.lattice.doubled(level) if working.lattice else None
    tiles, wraps, lattice = find_wrapping(exemplar.pixels, small.pixels, lattice)
    # `halved` cuts the rows and columns that are left over; places cover them.
    missing = [(0, -(-side >> level) - (side >> level)) for side in (height, width)]
    descriptors = np.pad(
        describe(replace(small, pixels=small.pixels.to(device)), network, tiles),
        [*missing, (0, 0)],
        "edge",
    )
    ignored = np.zeros(descriptors.shape[:2], bool)
    if small.ignored is not None:
        ignored = np.pad(small.ignored.cpu().numpy(), missing, "edge")
    stretch = min(settings.stretch, 2 ** round(math.log2(min(small.pixels.shape[1:]) / 2)))
    fitted = [
        _fit_level(descriptors, spacing, level, tiles)
        for spacing in SCHEDULE
        if 4 * spacing <= stretch
    ]
    spec = MosaicSpec(
        size=(width, height),
        working_level=level,
        start_level=level + int(math.log2(stretch)),
        tiles=tiles,
        wraps=wraps,
        corrections=tuple(one for one, _ in fitted),
        overlap_cost=round(fitted[0][0].seam_cost * OVERLAP_COST / SEAM_COST),
        feather=settings.feather,
    )
    tolls, bases = np.zeros(ignored.shape, np.uint8), {one.level: basis for one, basis in fitted}
    tables = Tables(spec, descriptors, tolls, ignored, np.zeros((1, 2), np.int32), bases, {})
    offsets = Offsets(tables, lattice)
    for correction in offsets.corrections:
        if correction.spec.jumps:
            tables.jumps[correction.spec.level] = find_jumps(correction, offsets.phases)
    report(None)
    balance = Balance(offsets, seed)
    for _ in range(settings.steps):
        report(balance.step())
    return Mosaic(_whole_numbers(exemplar), offsets.tables, lattice)


def _whole_numbers(exemplar: Exemplar) -> NDArray[Any]:
    """Pixels (H, W, C), each map rounded to its own depth."""
    pixels = np.empty((*exemplar.pixels.shape[1:], len(exemplar.pixels)), pixel_type(exemplar.maps))
    for one, channels in channel_slices(exemplar.maps):
        step = np.iinfo(pixels.dtype).max // (2**one.depth - 1)
        for channel in range(channels.start, channels.stop):
            pixels[..., channel] = quantise(exemplar.pixels[channel, None], one.depth)[..., 0]
            pixels[..., channel] *= step
    return pixels


def _fit_level(
    descriptors: Codes, spacing: int, working_level: int, tiles: bool
) -> tuple[CorrectionSpec, Codes]:
    """Scales that keep 8 bits in use, and the principal components of the neighbourhoods."""
    deviation = blurred(descriptors, spacing, 64, tiles).std((0, 1)).max() / 4
    gain = round(16 * LARGEST_DEVIATION / max(deviation, 1)) if spacing > 4 else 16
    around = neighbourhoods(blurred(descriptors, spacing, gain, tiles), spacing, tiles)
    random = np.random.default_rng(0)
    some = around[tuple(random.integers(side, size=SAMPLED_PLACES) for side in around.shape[:2])]
    # Near neighbours count more.
    taper = np.exp(-0.25 * ((np.arange(SIDE) - SIDE // 2) / CENTRE) ** 2)
    weights = np.repeat(np.outer(taper, taper), some.shape[-1])
    variances, axes = np.linalg.eigh(np.cov((some.reshape(len(some), -1) * weights).T))
    axes = axes[:, ::-1][:, :COMPONENTS] * weights[:, None]
    shift = int(np.log2(127 / abs(axes).max() * max(variances[-1], 1) ** 0.5 / 40).clip(0))
    scale = min(127 / abs(axes).max(), 2**shift * 40 / max(variances[-1], 1) ** 0.5)
    basis = np.rint(axes * scale).astype(np.int8)
    distance = 2 * projected(some, basis.astype(np.float32), shift).var(0).sum() + 1000
    passes, jumps = SCHEDULE[spacing]
    square = max(spacing // 2, 4, (descriptors[..., 0].size / MOST_SQUARES) ** 0.5)
    spec = CorrectionSpec(
        level=working_level + int(math.log2(spacing)),
        passes=passes,
        gain=gain,
        shift=shift,
        seam_cost=round(SEAM_COST * distance),
        toll_cost=round(TOLL_COST * distance) if spacing >= 8 else 0,
        jumps=jumps,
        jump_level=working_level + round(math.log2(square)),
    )
    return spec, basis
