"""Giving a canvas the border that it shares with others, by one cut (Efros and Freeman 2001)."""

import numpy as np
from scipy import ndimage

from fastgen.draw.canvas.canvas import Canvas, shows
from fastgen.draw.canvas.description import Description
from fastgen.draw.canvas.features import waves
from fastgen.draw.canvas.goals import Joined
from fastgen.draw.canvas.mend import mend
from fastgen.draw.canvas.mortar import areas
from fastgen.draw.canvas.patcher import FILLING_GAIN
from fastgen.draw.canvas.seams import FORBIDDEN, expansion
from fastgen.model.windows import Points

SHARING_PRICE, EFFORT = 0.03, 0.4
RAGGED = 3  # in cells


def join(canvas: Canvas, shared: Points, description: Description, seed: int) -> None:
    """A settled canvas takes the `shared` positions (h, w, 2) where it is pinned, and as few more
    as a good seam needs, since they recur wherever it is laid. Zeros are not shared."""
    own, part = canvas.positions, canvas.part(canvas.whole)._replace(positions=shared)
    # Cuts on both sides of a pinned line would squeeze its stones flat, or run straight along it.
    if description.mortar:
        stones = ndimage.label(description.stones(shared))[0]
        stones *= areas(stones) < 2 * description.stone_width**2
        canvas.pinned = canvas.pinned | np.isin(stones, stones[canvas.pinned]) & (stones > 0)
    elif not canvas.atlas.pictures[0].is_ruled:
        rim = RAGGED * (1 + 0.6 * waves(canvas.pinned.shape, 1))
        near = ndimage.distance_transform_cdt(~canvas.pinned) <= rim
        canvas.pinned = canvas.pinned | near & shows(shared)
    goal = Joined(own, np.full(canvas.pinned.shape, SHARING_PRICE, np.float32))
    dearer = np.where(shows(shared), -goal.prices, -FILLING_GAIN)
    taken = expansion(description, part, own, np.where(canvas.pinned, FORBIDDEN, dearer))
    canvas.positions = np.where(taken[..., None], own, shared)
    mend(canvas, description, seed, goal=goal, effort=EFFORT, fewest_moves=4)
