"""Maximum flow on a grid, by push and relabel (Goldberg and Tarjan 1988), as a kernel.

It runs backwards: what the sink can take is a demand, which is pushed against the edges until it
meets the source's supply. Demands lie along old seams, so most cells are seldom visited.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.jit.kernel import Kernel
from fastgen.draw.jit.tracing import Array, Trace, Value

FAR = 2**30
CELLS_PER_RELABEL = 4  # after one for so many cells, all distances are measured again


def sink_side(edges: NDArray[np.int32], terminals: NDArray[np.int32]) -> NDArray[np.bool_]:
    distances, *queues = np.empty((3, terminals.size + 1), np.int32)
    _flow(1, edges.reshape(-1), terminals.reshape(-1), terminals.shape[1], distances, *queues)
    return distances[:-1].reshape(terminals.shape) < FAR


def _get(place: Array) -> Value:
    return place.load().to("int64")


@Kernel
def _flow(
    trace: Trace,
    _: Value,
    edges: Array,
    terminals: Array,
    width: Value,
    distances: Array,
    found: Array,
    active: Array,
) -> None:
    count, (first, last, length, relabels) = terminals.shape[0], map(trace.variable, [0] * 4)

    def neighbours(cell: Value) -> Iterator[tuple[Value, Array, Array]]:
        """Each with the edges to and from it. Round a row's end these have no capacity."""
        for way, other in enumerate((cell + 1, cell - 1, cell + width, cell - width)):
            with trace.when((other > -1) & (other < count)):
                yield other, edges[4 * cell + way], edges[4 * other + (way ^ 1)]

    def advance(end: Array) -> Array:
        """`active` is a ring, and holds no cell twice."""
        end.store(((at := end.load()) + 1).where(at < count, 0))
        return active[at]

    def reach(cell: Value, distance: Value) -> None:
        distances[cell].store(distance.to("int32"))
        found[length.load()].store(cell.to("int32"))
        length.store(length.load() + 1)

    def measure(sign: int) -> None:
        """Breadth first: from the supplies along the edges, or with -1 from the demands against."""
        length.store(trace.constant(0))
        for cell in trace.loop(count):
            distances[cell].store(trace.constant(FAR, "int32"))
            with trace.when(_get(terminals[cell]) * sign > 0):
                reach(cell, trace.constant(0))
        at = trace.variable(0)
        with trace.as_long_as(lambda: at.load() < length.load()):
            cell = _get(found[at.load()])
            at.store(at.load() + 1)
            for other, out, back in neighbours(cell):
                is_open = _get(out if sign > 0 else back) > 0
                with trace.when(is_open & _get(distances[other]).equals(FAR)):
                    reach(other, _get(distances[cell]) + 1)

    def can_be_met() -> Value:
        """Whether any demand can. Those become active, the furthest first."""
        measure(1)
        first.store(last.load())
        relabels.store(trace.constant(1) + count // CELLS_PER_RELABEL)
        for number in trace.loop(length.load()):
            cell = found[length.load() - 1 - number].load()
            with trace.when(terminals[cell].load() < 0):
                advance(last).store(cell)
        return has_any()

    def has_any() -> Value:
        return ~first.load().equals(last.load())

    def discharge(cell: Value) -> None:
        own, nearest = _get(distances[cell]), trace.variable(FAR)
        demand = trace.variable(0 - _get(terminals[cell]))
        for other, out, back in neighbours(cell):
            with trace.when((_get(back) > 0) & (demand.load() > 0)):
                distance = _get(distances[other])
                nearest.store(nearest.load().at_most(distance.where(~(distance < own), FAR)))
                with trace.when(distance < own):
                    flow, supply = demand.load().at_most(_get(back)), _get(terminals[other])
                    demand.store(demand.load() - flow)
                    for place, sign in ((out, 1), (back, -1), (terminals[other], -1)):
                        place.store(place.load() + (flow * sign).to("int32"))
                    with trace.when((supply > -1) & (supply < flow)):
                        advance(last).store(other.to("int32"))
        terminals[cell].store((0 - demand.load()).to("int32"))
        with trace.when(demand.load() > 0):
            relabels.store(relabels.load() - 1)
            distances[cell].store((nearest.load() + 1).at_most(FAR).to("int32"))
            with trace.when(nearest.load() < FAR):
                advance(last).store(cell.to("int32"))

    with trace.as_long_as(can_be_met), trace.as_long_as(lambda: has_any() & (relabels.load() > 0)):
        discharge(_get(advance(first)))
    measure(-1)
