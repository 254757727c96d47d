"""From an exemplar to a mosaic."""

import math
from dataclasses import replace

import numpy as np

from fastgen.draw.mosaic.offsets import Offsets
from fastgen.learn.features.vgg import VGG
from fastgen.learn.mosaic.descriptors import describe
from fastgen.learn.mosaic.levels import SCHEDULE, fit_level
from fastgen.learn.mosaic.similar import find_jumps
from fastgen.learn.mosaic.survey import Survey
from fastgen.learn.runs.settings.mosaic import MosaicSettings
from fastgen.model.lattice import Phases
from fastgen.model.mosaic.spec import STARTS, Codes, MosaicSpec
from fastgen.model.mosaic.tables import Tables

SMALLEST_START = 8
OVERLAP_COST = 300  # in the coarsest level's costs of a seam


def fit_offsets(survey: Survey, settings: MosaicSettings, network: VGG) -> Offsets:
    """Their penalties and starts are still to be balanced."""
    small, wrapping = survey.exemplar.halved(survey.level), survey.wrapping
    small = replace(small, pixels=small.pixels.to(network.device))
    tables = _tables(survey, describe(small, network, wrapping.periodic), settings)
    offsets = Offsets(tables, wrapping.lattice)
    for correction in offsets.corrections:
        if correction.spec.jumps:
            tables.jumps[correction.spec.level] = find_jumps(correction, offsets.phases)
    return offsets


def _tables(survey: Survey, descriptors: Codes, settings: MosaicSettings) -> Tables:
    """As yet without jumps, penalties or starts."""
    level, wrapping, blends = survey.level, survey.wrapping, survey.blends
    (_, height, width), small = survey.exemplar.pixels.shape, survey.exemplar.halved(level)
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
        fit_level(descriptors, spacing, level, wrapping.periodic, phases) for spacing in spacings
    ]
    owners = survey.owners if len(spacings) > 1 else None
    reach = round(abs(lattice.vectors).sum(0).max() / 2) if lattice and owners is not None else 0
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
        trim=wrapping.trim,
    )
    penalties = np.zeros(ignored.shape, np.uint8)
    bases = {one.level: basis for one, basis in fitted}
    return Tables(
        spec, descriptors, penalties, ignored, np.zeros((STARTS, 2), np.int32), bases, {}, owners
    )


def _pieces(share: float, side: int) -> tuple[int, int]:
    """The start cells' side in working pixels, and how many in 256 must merge with a neighbour for
    pieces to be that `share` of the exemplar wide. Three cells in four are free to."""
    wanted = max(share * side, SMALLEST_START)
    cell = 2 ** int(math.log2(wanted))
    return cell, round(256 * (1 - (cell / wanted) ** 2) / 0.75)
