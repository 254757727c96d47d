"""What fitting learns about an exemplar's texels: the pixels of its working size."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fastgen.model.mosaic.spec import Codes, MosaicSpec
from fastgen.model.windows import Indices, Points


@dataclass(frozen=True)
class Tables:
    """For a working size h x w:

    `descriptors` (h, w, 16) say what each texel looks like, and `penalties` (h, w) make over-used
    ones dearer. `ignored` (h, w) must not be copied. `starts` (N, 2) are positions to begin from.
    By level, `bases` (400, 32) project neighbourhoods, and `jumps` (rows, columns, J, 2) lead to
    similar texels. `owners` (2, 64, 64) cut a lattice into units, as a `Guide`'s do.
    """

    spec: MosaicSpec
    descriptors: Codes
    penalties: NDArray[np.uint8]
    ignored: NDArray[np.bool_]
    starts: Points
    bases: dict[int, Codes]
    jumps: dict[int, Points]
    owners: Codes | None = None

    def wrapped(self, positions: Points) -> Points:
        """Brings positions (..., 2) inside the exemplar, in place."""
        size = np.array(self.spec.size, np.uint32)
        flat, words = positions.reshape(-1, 2), positions.reshape(-1, 2).view(np.uint32)
        outside = np.flatnonzero((words[:, 0] >= size[0]) | (words[:, 1] >= size[1]))
        if len(outside):
            strays = flat.take(outside, 0).astype(np.int64)
            strays -= strays // self.spec.size @ np.array(self.spec.wraps)
            flat[outside] = np.minimum(np.maximum(strays, 0), size - 1)
        return positions

    def texel_of(self, positions: Points | Indices) -> Indices:
        """Indices into the flattened working size, for positions (..., 2) inside the exemplar."""
        cells = positions >> self.spec.working_level
        return np.asarray(cells[..., 1] * self.descriptors.shape[1] + cells[..., 0], np.int64)
