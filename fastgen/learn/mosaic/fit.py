"""From an exemplar to a mosaic."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.mosaic.offsets import Offsets
from fastgen.images.maps import channel_slices
from fastgen.images.write import quantise
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.features.vgg import VGG
from fastgen.learn.lattice.working_size import WorkingSize
from fastgen.learn.mosaic.descriptors import describe
from fastgen.learn.mosaic.levels import SCHEDULE, fit_level
from fastgen.learn.mosaic.similar import find_jumps
from fastgen.learn.mosaic.units import find_units
from fastgen.learn.mosaic.wrapping import Wrapping, find_wrapping
from fastgen.learn.runs.settings.mosaic import MosaicSettings
from fastgen.model.lattice import Phases
from fastgen.model.mosaic.mosaic import pixel_type
from fastgen.model.mosaic.spec import STARTS, Codes, MosaicSpec
from fastgen.model.mosaic.tables import Tables

SMALLEST_START = 8
PALETTE = 32  # colours
OVERLAP_COST = 300  # in the coarsest level's costs of a seam


def fit_offsets(
    exemplar: Exemplar, working: WorkingSize, settings: MosaicSettings, network: VGG
) -> Offsets:
    """Their penalties and starts are still to be balanced."""
    level, lattice = working.level, working.lattice and working.lattice.doubled(working.level)
    small = exemplar.halved(level)
    wrapping = find_wrapping(exemplar.pixels, small.pixels, lattice)
    descriptors = describe(
        replace(small, pixels=small.pixels.to(network.device)), network, wrapping.tiles
    )
    tables = _tables(exemplar, descriptors, wrapping, level, settings)
    offsets = Offsets(tables, wrapping.lattice)
    for correction in offsets.corrections:
        if correction.spec.jumps:
            tables.jumps[correction.spec.level] = find_jumps(correction, offsets.phases)
    return offsets


def _tables(
    exemplar: Exemplar,
    descriptors: Codes,
    wrapping: Wrapping,
    level: int,
    settings: MosaicSettings,
) -> Tables:
    """As yet without jumps, penalties or starts."""
    (_, height, width), small = exemplar.pixels.shape, exemplar.halved(level)
    stretch, merging = _pieces(settings.stretch, min(small.pixels.shape[1:]))
    # `halved` cuts the rows and columns that are left over; texels cover them.
    missing = [(0, -(-side >> level) - (side >> level)) for side in (height, width)]
    descriptors = np.pad(descriptors, [*missing, (0, 0)], "edge")
    ignored = np.zeros(descriptors.shape[:2], bool)
    if small.ignored is not None:
        ignored = np.pad(small.ignored.numpy(), missing, "edge")
    spacings = [spacing for spacing in SCHEDULE if 4 * spacing <= stretch]
    lattice = wrapping.lattice and wrapping.lattice.doubled(-level)
    phases = Phases(lattice) if lattice else None
    fitted = [
        fit_level(descriptors, spacing, level, wrapping.tiles, phases) for spacing in spacings
    ]
    owners = find_units(small.blanked().double().numpy(), lattice) if len(spacings) > 1 else None
    reach = round(abs(lattice.vectors).sum(0).max() / 2) if lattice and owners is not None else 0
    # Mixing would show a cut-out's hidden colours, and spoil a palette.
    few = exemplar.pixels[:, :: -(-height // 64), :: -(-width // 64)].flatten(1).T.numpy()
    blends = exemplar.opacity_channel is None and len(np.unique(few, axis=0)) > PALETTE
    spec = MosaicSpec(
        size=(width, height),
        working_level=level,
        start_level=level + int(math.log2(stretch)),
        tiles=wrapping.tiles,
        wraps=wrapping.wraps,
        corrections=tuple(one for one, _ in fitted),
        overlap_cost=OVERLAP_COST * fitted[0][0].seam_cost,
        merging=merging,
        unit_level=None if owners is None else level,
        unit_reach=min(reach, min(ignored.shape) // 6),
        blends=blends,
        feather=settings.feather if blends and owners is None else 0,  # shades end at joints
    )
    penalties, bases = (
        np.zeros(ignored.shape, np.uint8),
        {one.level: basis for one, basis in fitted},
    )
    return Tables(
        spec, descriptors, penalties, ignored, np.zeros((STARTS, 2), np.int32), bases, {}, owners
    )


def _pieces(share: float, side: int) -> tuple[int, int]:
    """The start cells' side in working pixels, and how many in 256 must merge with a neighbour for
    pieces to be that `share` of the exemplar wide. Three cells in four are free to."""
    wanted = max(share * side, SMALLEST_START)
    cell = 2 ** int(math.log2(wanted))
    return cell, round(256 * (1 - (cell / wanted) ** 2) / 0.75)


def whole_numbers(exemplar: Exemplar) -> NDArray[Any]:
    """Pixels (H, W, C), each map rounded to its own depth."""
    pixels = np.empty((*exemplar.pixels.shape[1:], len(exemplar.pixels)), pixel_type(exemplar.maps))
    for one, channels in channel_slices(exemplar.maps):
        step = np.iinfo(pixels.dtype).max // (2**one.depth - 1)
        for channel in range(channels.start, channels.stop):
            pixels[..., channel] = quantise(exemplar.pixels[channel, None].numpy(), one.depth)[
                ..., 0
            ]
            pixels[..., channel] *= step
    return pixels
