"""Minimum cuts of grids, by the kernel or by SciPy."""

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.jit import compiler


def minimum_cut(edges: NDArray[np.int32], terminals: NDArray[np.int32]) -> NDArray[np.bool_]:
    """Its smallest sink side (h, w). `edges` (h, w, 4) are capacities in each direction; none leads
    out of the grid. `terminals` (h, w) are those from the source, or where negative to the sink.
    Both may be overwritten."""
    if not compiler.usable():
        return scipy_cut(edges, terminals)
    from fastgen.draw.canvas.max_flow import sink_side

    return sink_side(edges, terminals)


def scipy_cut(edges: NDArray[np.int32], terminals: NDArray[np.int32]) -> NDArray[np.bool_]:
    from scipy.sparse import csgraph, csr_array

    count, width = terminals.size, terminals.shape[1]
    cells, source, sink = np.arange(count, dtype=np.int32), count, count + 1
    steps = np.array([1, -1, width, -width], np.int32)
    starts = np.concatenate([cells.repeat(4), np.full_like(cells, source), cells])
    ends = np.concatenate([(cells[:, None] + steps).ravel(), cells, np.full_like(cells, sink)])
    capacities = np.concatenate([edges, terminals, -terminals], None)
    used, side = capacities > 0, np.zeros(count + 2, bool)
    graph = csr_array((capacities[used], (starts[used], ends[used])), (count + 2,) * 2)
    result = csgraph.maximum_flow(graph, source, sink)
    side[csgraph.breadth_first_order((graph - result.flow > 0).T, sink, True, False)] = True
    return side[:count].reshape(terminals.shape)
