"""Letting shades fade across seams, as a blend of two bands (Burt and Adelson 1983).

What is added is the mosaic blurred, less the mosaic of the blurred exemplar. Far from a seam the
two are equal.
"""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fastgen.draw.mosaic.neighbourhoods import Sums, box_sums, padded
from fastgen.draw.mosaic.source import SHARES, Between
from fastgen.model.mosaic.spec import MosaicSpec
from fastgen.model.windows import Indices

WHITE = 4096


class Shading:
    """For the exemplar's pixels (H, W, C). It needs `margin` more cells on each side."""

    def __init__(self, pixels: NDArray[Any], spec: MosaicSpec) -> None:
        self.radius, self.margin = spec.feather, 2 * spec.feather
        means = _cell_means(pixels, 2**spec.working_level)
        smooth = self._blurred(padded(means, self.margin, spec.tiles))
        self.means, self.smooth = (maps.reshape(-1, pixels.shape[2]) for maps in (means, smooth))

    def of(self, places: Indices) -> Tensor:
        """What to add (C, h, w) to cells that show these places (h + 2 margin, w + 2 margin)."""
        inner = places[self.margin : -self.margin, self.margin : -self.margin]
        gaps = self._blurred(self.means.take(places, 0)) - self.smooth.take(inner, 0)
        return torch.from_numpy(gaps.astype(np.float32) / WHITE).permute(2, 0, 1)

    def _blurred(self, maps: NDArray[Any]) -> Sums:
        area = (2 * self.radius + 1) ** 2
        return np.ascontiguousarray(
            box_sums(box_sums(maps, self.radius) // area, self.radius) // area
        )


def interpolated(cells: Tensor, y: Between, x: Between) -> Tensor:
    """From cells (C, h, w) to pixels. Exact, since values and shares are short binary fractions."""
    cells = cells.contiguous()
    for dim, (cell, share) in ((2, x), (1, y)):
        before, part = torch.from_numpy(cell), torch.from_numpy(share).to(cells) / SHARES
        after = cells.index_select(dim, before + 1)
        cells = cells.index_select(dim, before).lerp_(after, part if dim == 2 else part[:, None])
    return cells


def _cell_means(pixels: NDArray[Any], side: int) -> Sums:
    height, width = pixels.shape[:2]
    rows, columns = np.arange(0, height, side), np.arange(0, width, side)
    sums = np.add.reduceat(np.add.reduceat(pixels, rows, 0, np.uint32), columns, 1, np.int64)
    counts = np.outer(np.diff(rows, append=height), np.diff(columns, append=width))
    return np.asarray(sums * WHITE // (counts[..., None] * np.iinfo(pixels.dtype).max), np.int32)
