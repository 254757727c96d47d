"""Which texels of a picture are mortar, if it has any."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fastgen.draw.canvas.atlas import Flags, Floats, grown
from fastgen.draw.canvas.features import blurred
from fastgen.model.windows import Indices, Points

LEAST_SHARE = 0.005  # of a picture that has joints
LEAST_NET = 0.35  # of its width
ROUGHEST_LIMIT, SMOOTHEST_LIMIT = 0.06, 0.25


class Mortar(NamedTuple):
    """It is less smooth than the `limit`, and its joints have that `width`. For each texel:
    the area of its stone, and the position (N, 2) of the `nearest` middle of a joint."""

    limit: float
    width: float
    stone_areas: Indices
    nearest: Points

    @classmethod
    def of(cls, smooth: Floats, barred: Flags, level: int) -> "Mortar | None":
        roughest = np.quantile(smooth[~barred], LEAST_SHARE) if not barred.all() else 1
        limit = float(np.clip(roughest**0.5, ROUGHEST_LIMIT, SMOOTHEST_LIMIT))  # a stone has 1
        mortar = (smooth < limit) & ~barred
        # Joints form a net. Flecks and flowers are rough too, but lie apart.
        nets = ndimage.find_objects(ndimage.label(grown(mortar, 1))[0])
        widest = max((min(span.stop - span.start for span in box) for box in nets), default=0)
        if roughest > limit / 2 or widest < LEAST_NET * (~barred).sum() ** 0.5:
            return None
        edges = sum(np.diff(mortar, axis=axis).sum() for axis in (0, 1))
        around = blurred(np.minimum(smooth, 1), 1, (False, False)) + smooth
        middles = mortar & (around <= np.median(around[mortar]))  # a joint's edge shows some stone
        rows, columns = ndimage.distance_transform_edt(~middles, None, False, True)
        nearest = np.stack([columns, rows], 2).reshape(-1, 2) << level
        return cls(
            limit, 2 * mortar.sum() / edges, areas(ndimage.label(smooth >= limit)[0]), nearest
        )


def areas(labels: Indices) -> Indices:
    """Of each cell's label."""
    return np.bincount(labels.ravel())[labels]
