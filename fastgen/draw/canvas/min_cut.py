"""Minimum cuts of grids, by the kernel or by SciPy."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.jit import compiler


class Cuts(NamedTuple):
    """`sink` (K, h, w) is the smallest sink side of a minimum cut. `gains` (K,) is how much less
    that cut costs than the one that gives every cell to the source."""

    sink: NDArray[np.bool_]
    gains: NDArray[np.int64]


def minimum_cuts(edges: NDArray[np.int32], terminals: NDArray[np.int32]) -> Cuts:
    """`edges` (K, h, w, 4) are capacities in each direction; none leads out of the grid.
    `terminals` (K, h, w) are those from the source, or where negative to the sink. Both may be
    overwritten."""
    if not compiler.usable():
        return scipy_cuts(edges, terminals)
    from fastgen.draw.canvas.max_flow import sink_trees

    sink = sink_trees(edges, terminals)
    return Cuts(sink, -terminals.clip(None, 0).sum((1, 2), np.int64))


def scipy_cuts(edges: NDArray[np.int32], terminals: NDArray[np.int32]) -> Cuts:
    from scipy.sparse import csgraph, csr_array

    count, width = terminals[0].size, terminals.shape[2]
    cells, source, sink = np.arange(count, dtype=np.int32), count, count + 1
    steps = np.array([1, -1, width, -width], np.int32)
    starts = np.concatenate([cells.repeat(4), np.full_like(cells, source), cells])
    ends = np.concatenate([(cells[:, None] + steps).ravel(), cells, np.full_like(cells, sink)])
    sides, gains = np.zeros((len(edges), count + 2), bool), []
    for side, between, own in zip(sides, edges, terminals, strict=True):
        capacities = np.concatenate([between, own, -own], None)
        used = capacities > 0
        graph = csr_array((capacities[used], (starts[used], ends[used])), (count + 2,) * 2)
        result = csgraph.maximum_flow(graph, source, sink)
        side[csgraph.breadth_first_order((graph - result.flow > 0).T, sink, True, False)] = True
        gains.append(-own.clip(None, 0).sum(dtype=np.int64) - result.flow_value)
    return Cuts(sides[:, :count].reshape(terminals.shape), np.array(gains, np.int64))
