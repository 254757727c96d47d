"""Hiding steps of shade across seams, by a screened Poisson equation (Pérez et al. 2003).

It answers only to what the two sides of a seam disagree about, so a cut through mortar tints no
stone. A large disagreement is another object, not another light, and is left alone.
"""

from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from fastgen.draw.canvas.atlas import Flags, Floats
from fastgen.draw.canvas.canvas import Canvas, shows
from fastgen.draw.canvas.seams import seams_of
from fastgen.draw.mosaic.shading import Shades

REACH = 10  # in cells
SEAM_WEIGHT, LARGEST_STEP = 0.25, 0.25
# A step that goes wholly may be high. Its shade fades further, and gives least at the seam itself.
WHOLE_REACH, WHOLE_WEIGHT = 2 * REACH, 2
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
    links, pulls = _equations(canvas, wholly)
    if grey:
        pulls = canvas.atlas.pictures[0].grey(pulls)[..., None]
    free = ~fixed & shows(canvas.positions)
    pulled = partial(_laplacian, links, WHOLE_REACH if wholly else REACH)
    system = LinearOperator(
        (free.size,) * 2, lambda x: free * pulled(x.reshape(free.shape)), dtype="f"
    )
    for channel, own in enumerate(np.moveaxis(pulls, 2, 0)):
        start = np.zeros_like(own) if given is None else given[..., channel] * ~free
        wanted = free * (own - pulled(start))
        start += cg(system, wanted.ravel(), rtol=0.01, maxiter=ROUNDS)[0].reshape(free.shape)
        own[:] = start - start.clip(-UNSEEN, UNSEEN)
    return pulls


def _equations(canvas: Canvas, wholly: bool) -> tuple[Floats, Floats]:
    """The weights (2, h, w) of each cell's links to the next across and down, and how hard the
    seams pull on it (h, w, C)."""
    part, shade, shape = canvas.closed(), canvas.atlas.shade, canvas.pinned.shape
    numbers = np.ravel_multi_index(part.cells, shape).ravel()
    shown, both = part.positions.reshape(-1, 2), list(seams_of(part))
    links = np.ones((2, *shape), np.float32)
    links[0, :, -1], links[1, -1] = canvas.wraps[::-1]
    pulls = np.zeros((canvas.pinned.size, canvas.atlas.pictures[0].pixels.shape[2]), np.float32)
    thin = np.zeros(len(pulls), bool)  # as grout is, whose neighbours' offsets lead into stone
    for seams in both:
        thin[np.intersect1d(numbers[seams.first], numbers[seams.second])] = True
    for own, (a, b, a_other, b_other) in zip(links, both, strict=True):
        steps = (shade(a_other) - shade(shown[a]) + shade(shown[b]) - shade(b_other)) / 2
        weights = SEAM_WEIGHT * (1 - (steps**2).max(1) / LARGEST_STEP**2).clip(0) ** 2
        weights[thin[numbers[a]] | thin[numbers[b]]] = 0
        weights = np.maximum(weights, WHOLE_WEIGHT * wholly) * (shows(shown[a]) & shows(shown[b]))
        own.ravel()[numbers[a]] = weights
        pulls[numbers[a]] += weights[:, None] * steps
        pulls[numbers[b]] -= weights[:, None] * steps
    return links, pulls.reshape(*shape, -1)


def _laplacian(links: Floats, reach: int, shades: Floats) -> Floats:
    """With a pull towards zero, so that a shade fades within about `reach`. As a sparse matrix it
    would take several times the canvas's memory."""
    total = shades * np.float32(reach**-2)
    for weights, axis in zip(links, (1, 0), strict=True):
        flow = shades - np.roll(shades, -1, axis)
        flow *= weights
        total += flow
        total -= np.roll(flow, 1, axis)
    return total
