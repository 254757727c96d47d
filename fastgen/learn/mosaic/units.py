"""Whether a lattice's cells are units with tones of their own, such as bricks or tiles."""

import numpy as np
from scipy import ndimage

from fastgen.learn.lattice.guide_fit import find_owners, mean_cell
from fastgen.model.guide import OWNER_SIDE
from fastgen.model.lattice import Floats, Lattice
from fastgen.model.mosaic.spec import Codes

# In working pixels. Finer units are lost among a mosaic's cells; longer ones need wide margins.
SHORTEST, LONGEST = 6, 64
# Of the variance that neither the mean cell nor the light explains.
LEAST_SHARE = 0.3


def find_units(pixels: Floats, lattice: Lattice | None) -> Codes | None:
    """The `Guide.owner` table of a picture (C, H, W), if a seam inside a cell would show."""
    if not lattice or len(lattice.steps) < 2:
        return None
    lengths = np.hypot(*lattice.vectors.T)
    if lengths.min() < SHORTEST or lengths.max() > LONGEST:
        return None
    owners = find_owners(pixels, lattice)
    phases = np.tensordot(lattice.frequencies, np.indices(pixels.shape[1:])[::-1], 1)
    cell, inside = np.divmod(np.floor(phases * OWNER_SIDE).astype(int), OWNER_SIDE)
    i, j = cell + owners[:, inside[1], inside[0]]
    unit = np.unique((i - i.min()) * (np.ptp(j) + 1) + j, return_inverse=True)[1].ravel()
    side = int(lengths.min())
    column, row = np.rint(phases * side).astype(int) % side
    rest = pixels - mean_cell(pixels, lattice, (side, side))[:, row, column]
    rest = ndimage.gaussian_filter(rest, (0, 1, 1)) - ndimage.gaussian_filter(rest, (0, side, side))
    sizes = np.bincount(unit)
    between = sum((np.bincount(unit, channel.ravel()) ** 2 / sizes).sum() for channel in rest)
    return owners.astype(np.int8) if between > LEAST_SHARE * (rest**2).sum() else None
