"""Hiding steps of shade across seams, by a screened Poisson equation (Pérez et al. 2003).

It answers only to what the two sides of a seam disagree about, so a cut through mortar tints no
stone. A large disagreement is another object, not another light, and is left alone.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from fastgen.draw.canvas.atlas import Flags, Floats
from fastgen.draw.canvas.canvas import Canvas, shows
from fastgen.draw.canvas.seams import seams_of
from fastgen.draw.mosaic.shading import Shades

REACH = 10  # in cells
SEAM_WEIGHT, LARGEST_STEP = 0.25, 0.25
UNSEEN = 1 / 255
ROUNDS = 3 * REACH


def shades(
    canvas: Canvas,
    fixed: Flags,
    *,
    wholly: bool = False,
    given: Shades | None = None,
    grey: bool = False,
) -> Shades:
    """What to add (h, w, C) to the cells; to the `fixed` ones only what is `given`. With `wholly`,
    steps of any height go, as they must where a picture is smooth. With `grey`, C is 1: the mean of
    the colour's channels."""
    atlas, (height, width) = canvas.atlas, fixed.shape
    part, shade = canvas.closed(), atlas.shade
    numbers, shown = (part.cells[0] * width + part.cells[1]).ravel(), part.positions.reshape(-1, 2)
    free = (~fixed & shows(canvas.positions)).ravel()
    # The weight of each cell's link to the next across, and to the next down.
    links = np.ones((2, height, width), np.float32)
    pulls = np.zeros((free.size, atlas.pictures[0].pixels.shape[2]), np.float32)
    links[0, :, -1], links[1, -1] = canvas.wraps[::-1]
    both, thin = list(seams_of(part)), np.zeros(free.size, bool)
    for seams in both:  # as grout is, whose neighbours' offsets lead into stone
        thin |= np.logical_and(*(np.bincount(numbers[one], None, free.size) for one in seams[:2]))
    for own, seams in zip(links, both, strict=True):
        a, b = seams[:2]
        steps = (
            shade(seams.first_other) - shade(shown[a]) + shade(shown[b]) - shade(seams.second_other)
        ) / 2
        weights = SEAM_WEIGHT * (1 - (steps**2).max(1) / LARGEST_STEP**2).clip(0) ** 2
        weights[thin[numbers[a]] | thin[numbers[b]]] = 0
        weights = np.maximum(weights, wholly) * (shows(shown[a]) & shows(shown[b]))
        own.ravel()[numbers[a]] = weights
        pulls[numbers[a]] += weights[:, None] * steps
        pulls[numbers[b]] -= weights[:, None] * steps
    if grey:
        pulls = atlas.pictures[0].grey(pulls)[:, None]
    system, found = _laplacian(links), np.zeros_like(pulls)
    if given is not None:
        found[~free] = given.reshape(pulls.shape)[~free]
        pulls -= system @ found
    system = system[free][:, free]
    for channel in range(pulls.shape[1] * bool(free.any())):
        found[free, channel] = cg(system, pulls[free, channel], rtol=0.01, maxiter=ROUNDS)[0]
    return np.asarray(found - found.clip(-UNSEEN, UNSEEN)).reshape(height, width, -1)


def _laplacian(links: Floats) -> sparse.csr_array:
    """With a pull towards zero, so that a shade fades within about REACH."""
    cells = np.arange(links[0].size, dtype=np.int32).reshape(links[0].shape)
    nexts = np.stack([np.roll(cells, -1, axis) for axis in (1, 0)]).ravel()
    joined = sparse.csr_array(
        (links.ravel(), (np.tile(cells.ravel(), 2), nexts)), (cells.size,) * 2
    )
    joined += joined.T
    return (sparse.diags_array(joined.sum(1) + np.float32(REACH**-2)) - joined).tocsr()
