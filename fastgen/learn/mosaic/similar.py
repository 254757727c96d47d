"""For each part of the exemplar, the jumps to texels elsewhere that look alike."""

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.draw.mosaic.correction import Correction
from fastgen.model.lattice import CYCLE, Phases
from fastgen.model.windows import Indices, Points

REGIONS = 5  # along each side; a square's jumps lead to different ones
MOST_TEXELS = 2**15
SOURCES_AT_ONCE = 128
FAR = 1e9
# As a share of the shorter side. A shorter jump would put one thing twice, side by side.
SHORTEST_JUMP = 0.15
# What it costs to be one working pixel off the lattice, in typical distances between texels.
OFF_LATTICE = 0.5


def find_jumps(correction: Correction, phases: Phases | None) -> Points:
    """(rows, columns, jumps, 2), for the squares of the correction's `jump_level`."""
    spec, tables = correction.spec, correction.tables
    size, level = np.array(tables.spec.size), tables.spec.working_level
    squares = _middles(size, spec.jump_level)
    sources, texels = squares.reshape(-1, 2), _middles(size, level)
    if (fixed := tables.spec.fixed_axis) is None:
        jumps = _nearest(correction, phases, sources, _by_region(texels))
    else:  # each line of squares along a trim looks only at itself
        jumps = np.empty((len(sources), REGIONS**2, 2), np.int64)
        line = texels[0] if fixed else texels[:, 0]
        regions = line[
            np.linspace(0, len(line) - 1, -(-len(line) // REGIONS**2) * REGIONS**2, dtype=np.int64)
        ]
        for band in np.unique(sources[:, fixed]):
            regions[:, fixed], own = band, sources[:, fixed] == band
            jumps[own] = _nearest(
                correction, phases, sources[own], regions.reshape(REGIONS**2, -1, 2)
            )
    jumps = phases.snap(jumps) if phases else jumps
    order = _costs(correction, sources, jumps).argsort(1, kind="stable")[:, : spec.jumps]
    best = np.take_along_axis(jumps, order[..., None], 1)
    return best.reshape(*squares.shape[:2], spec.jumps, 2).astype(np.int32)


def _nearest(
    correction: Correction, phases: Phases | None, sources: Indices, regions: Indices
) -> Indices:
    """From each of the `sources` (N, 2), a jump (N, R, 2) into each of the `regions` (R, M, 2)."""
    if (count := regions.shape[1]) > (most := MOST_TEXELS // len(regions)):
        regions = regions[:, np.random.default_rng(0).permutation(count)[:most]]
    targets = regions.reshape(-1, 2)
    weights, vectors = (_vectors(correction, phases, points) for points in (targets, sources))
    barred = torch.from_numpy(correction.barred[correction.tables.texel_of(targets)])
    bias = -weights.square().sum(1) - FAR * barred
    nearest = [
        F.linear(2 * part, weights, bias).view(len(part), len(regions), -1).numpy().argmax(2)
        for part in vectors.split(SOURCES_AT_ONCE)
    ]
    return np.asarray(regions[np.arange(len(regions)), np.concatenate(nearest)] - sources[:, None])


def _vectors(correction: Correction, phases: Phases | None, positions: Indices) -> Tensor:
    """Codes, and with a lattice each phase as a point on a circle, so one search weighs both."""
    codes = correction.codes[correction.tables.texel_of(positions)].astype(np.float64)
    if phases:
        angles = 2 * np.pi * (positions @ phases.steps.T) / CYCLE
        periods = CYCLE / np.hypot(*phases.steps.T) / 2**correction.tables.spec.working_level
        radii = periods / (2 * np.pi) * (OFF_LATTICE * correction.lengths.mean() + 1) ** 0.5
        codes = np.hstack([codes, radii * np.cos(angles), radii * np.sin(angles)])
    return torch.from_numpy(codes).float()


def _costs(correction: Correction, sources: Indices, jumps: Indices) -> Indices:
    """Of jumps (N, R, 2) from `sources` (N, 2)."""
    tables, size = correction.tables, np.array(correction.tables.spec.size)
    texels = tables.texel_of(tables.wrapped((sources[:, None] + jumps).astype(np.int32)))
    gaps = (
        correction.codes[texels].astype(np.int32)
        - correction.codes[tables.texel_of(sources)][:, None]
    )
    lengths = np.minimum(abs(jumps), size - abs(jumps)) if tables.spec.tiles else abs(jumps)
    short = np.hypot(*np.moveaxis(lengths, 2, 0)) < SHORTEST_JUMP * size.min()
    costs: Indices = (gaps**2).sum(2) + int(FAR) * (short + 2 * correction.barred[texels])
    return costs


def _middles(size: Indices, level: int) -> Indices:
    """Positions (rows, columns, 2) in the middle of the squares of `level`."""
    x, y = (np.minimum(np.arange(0, side, 2**level) + 2**level // 2, side - 1) for side in size)
    return np.stack(np.meshgrid(x, y), -1)


def _by_region(positions: Indices) -> Indices:
    """(H, W, 2) as (REGIONS**2, N, 2), repeating a last row or column where they do not divide."""
    for axis in (0, 1):
        length = -(-positions.shape[axis] // REGIONS) * REGIONS
        positions = positions.take(np.arange(length), axis, mode="clip")
    blocks = positions.reshape(REGIONS, -1, REGIONS, positions.shape[1] // REGIONS, 2)
    return blocks.swapaxes(1, 2).reshape(REGIONS**2, -1, 2)
