"""Graphs in which each cell has an edge to its four neighbours."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

RIGHT, LEFT, DOWN, UP = range(4)  # the opposite of a direction is that xor 1


class Grids(NamedTuple):
    """`edges` (K, h, w, 4) are capacities in each direction; none leads out of the grid.
    `terminals` (K, h, w) are those from the source, or where negative to the sink."""

    edges: NDArray[np.int32]
    terminals: NDArray[np.int32]
