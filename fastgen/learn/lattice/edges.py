"""A picture's edges, which repeat where its colours do not, as in tiles of many shades."""

import numpy as np
from scipy import ndimage

from fastgen.model.lattice import Floats

LINE = 5  # pixels along an edge, over which grain cancels and a joint does not


def edge_strengths(pixels: Floats) -> Floats:
    """(4, H, W) for a picture (C, H, W): level, upright and both diagonals."""
    down, across = (
        ndimage.gaussian_filter(pixels, (0, 0.7, 0.7), order) for order in ((0, 1, 0), (0, 0, 1))
    )
    level, diagonal = np.ones((1, LINE)), np.eye(LINE)
    lines = [
        (down, level),
        (across, level.T),
        (down - across, diagonal),
        (down + across, diagonal[::-1]),
    ]
    edges = [np.linalg.norm(ndimage.correlate(slope, line[None]), axis=0) for slope, line in lines]
    return np.asarray(np.sqrt(edges))  # so that faint joints count too
