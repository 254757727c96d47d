"""One level of correction: scales that keep 8 bits in use, and a basis for its neighbourhoods."""

import math

import numpy as np

from fastgen.draw.mosaic.neighbourhoods import blurred, neighbourhoods, projected
from fastgen.model.lattice import Phases
from fastgen.model.mosaic.spec import COMPONENTS, SIDE, Codes, CorrectionSpec, Tiles

# By the side of a level's cells in working pixels: passes, and jumps from each texel.
SCHEDULE = {32: (2, 8), 16: (3, 8), 8: (3, 8), 4: (2, 6), 2: (2, 0), 1: (1, 0)}
# As shares of the mean squared distance between neighbourhoods that could replace each other.
SEAM_COST, PENALTY_COST = 0.01, 0.003
FINEST_PENALISED = 8
SAMPLED_TEXELS, MOST_SQUARES = 3000, 2**12
# Standard deviations, of the 127 that fit: a descriptor's first channel, and a code's.
DESCRIPTOR_SPREAD, CODE_SPREAD = 30, 40
TAPER = 1.5  # near neighbours count more, by a Gaussian of this many cells


def fit_level(
    descriptors: Codes, spacing: int, working_level: int, tiles: Tiles, phases: Phases | None
) -> tuple[CorrectionSpec, Codes]:
    """For cells `spacing` working pixels wide. The basis is (400, 32). `phases` are those of the
    working size's lattice."""
    gain = _blur_gain(descriptors, spacing, tiles) if spacing > 4 else 16
    around = neighbourhoods(blurred(descriptors, spacing, gain, tiles), spacing, tiles)
    size = np.array(around.shape[1::-1])
    texels, others = np.random.default_rng(0).integers(size, size=(2, SAMPLED_TEXELS, 2))
    others = texels + phases.snap(others - texels) if phases else others
    inside = ((others >= 0) & (others < size)).all(1)
    some, rivals = (around[at[:, 1], at[:, 0]] for at in (texels, others[inside]))
    basis, shift = _principal_basis(some)
    ours, theirs = (projected(x, basis.astype(np.float32), shift) for x in (some[inside], rivals))
    distance = ((ours - theirs) ** 2).sum() / max(len(ours), 1) + 100
    passes, jumps = SCHEDULE[spacing]
    square = max(spacing // 2, 4, (descriptors[..., 0].size / MOST_SQUARES) ** 0.5)
    spec = CorrectionSpec(
        level=working_level + int(math.log2(spacing)),
        passes=passes,
        gain=gain,
        shift=shift,
        seam_cost=round(SEAM_COST * distance),
        penalty_cost=round(PENALTY_COST * distance) if spacing >= FINEST_PENALISED else 0,
        jumps=jumps,
        jump_level=working_level + round(math.log2(square)),
    )
    return spec, basis


def _blur_gain(descriptors: Codes, spacing: int, tiles: Tiles) -> int:
    """The gain that makes up for the contrast that `blurred` takes."""
    deviation = blurred(descriptors, spacing, 64, tiles).std((0, 1)).max() / 4
    return round(16 * DESCRIPTOR_SPREAD / max(float(deviation), 0.5))


def _principal_basis(around: Codes) -> tuple[Codes, int]:
    """For neighbourhoods (N, 5, 5, C), with the shift that brings their products to 8 bits."""
    taper = np.exp(-0.25 * ((np.arange(SIDE) - SIDE // 2) / TAPER) ** 2)
    weights = np.repeat(np.outer(taper, taper), around.shape[-1])
    variances, axes = np.linalg.eigh(np.cov((around.reshape(len(around), -1) * weights).T))
    axes = axes[:, ::-1][:, :COMPONENTS] * weights[:, None]
    wanted = CODE_SPREAD / max(variances[-1], 1) ** 0.5
    shift = max(int(np.log2(127 / abs(axes).max() / wanted)), 0)
    return np.rint(axes * wanted * 2**shift).clip(-127, 127).astype(np.int8), shift
