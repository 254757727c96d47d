"""Letting shades fade across seams, as a blend of two bands (Burt and Adelson 1983).

What is added is the mosaic blurred, less the mosaic of the blurred exemplar. Far from a seam the
two are equal.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.box_sums import box_sums
from fastgen.draw.mosaic.neighbourhoods import padded
from fastgen.draw.mosaic.source import SHARES, Between
from fastgen.images.maps import Pixels
from fastgen.model.mosaic.spec import MosaicSpec
from fastgen.model.windows import Indices

WHITE = 4096

Sums = NDArray[np.int32]
Shades = NDArray[np.float32]


class Shading:
    """For the exemplar's pixels (H, W, C). It needs `margin` more cells on each side."""

    def __init__(self, pixels: NDArray[Any], spec: MosaicSpec) -> None:
        self.radius, self.margin = spec.feather, 2 * spec.feather
        means = _cell_means(pixels, 2**spec.working_level)
        smooth = self._blurred(padded(means, self.margin, spec.periodic))
        self.means, self.smooth = (maps.reshape(-1, pixels.shape[2]) for maps in (means, smooth))

    def of(self, texels: Indices) -> Shades:
        """What to add (h, w, C) to cells that show these texels (h + 2 margin, w + 2 margin)."""
        inner = texels[self.margin : -self.margin, self.margin : -self.margin]
        gaps = self._blurred(self.means.take(texels, 0)) - self.smooth.take(inner, 0)
        return gaps.astype(np.float32) / np.float32(WHITE)

    def _blurred(self, maps: NDArray[Any]) -> Sums:
        area = (2 * self.radius + 1) ** 2
        return np.ascontiguousarray(
            box_sums(box_sums(maps, self.radius) // area, self.radius) // area
        )


def interpolated(cells: Shades, y: Between, x: Between) -> Pixels:
    """From cells (h, w, C) to pixels. Exact, since values and shares are short binary fractions."""
    planes = cells.transpose(2, 0, 1)
    for axis, (cell, share) in ((2, x), (1, y)):
        before, part = planes.take(cell, axis), share.astype(np.float32) / SHARES
        planes = before + (planes.take(cell + 1, axis) - before) * (
            part if axis == 2 else part[:, None]
        )
    return planes


def _cell_means(pixels: NDArray[Any], side: int) -> Sums:
    height, width = pixels.shape[:2]
    rows, columns = np.arange(0, height, side), np.arange(0, width, side)
    whole = np.pad(pixels, ((0, -height % side), (0, 0), (0, 0))) if height % side else pixels
    down = (
        whole.reshape(len(rows), side, -1).sum(1, np.uint32).reshape(len(rows), -1, pixels.shape[2])
    )
    sums = np.add.reduceat(down, columns, 1, np.int64)
    counts = np.outer(np.diff(rows, append=height), np.diff(columns, append=width))
    return np.asarray(sums * WHITE // (counts[..., None] * np.iinfo(pixels.dtype).max), np.int32)
