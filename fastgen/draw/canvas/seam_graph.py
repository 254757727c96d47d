"""The graph of `seams.graph`, as a kernel."""

import numpy as np

from fastgen.draw.canvas.canvas import DOWN, RIGHT, Part
from fastgen.draw.canvas.description import CHANNELS, Description, seam_cost
from fastgen.draw.jit.kernel import Kernel
from fastgen.draw.jit.tracing import Array, Trace, Value
from fastgen.model.windows import Points


def graph(description: Description, part: Part, patch: Points, terminals: Points) -> Points:
    edges, changes = np.zeros((*terminals.shape, 4), np.int32), np.zeros_like(terminals)
    maps = description.codes, description.smooth, description.tones
    points = part.positions, patch, part.middles
    _graph(1, edges, terminals, changes, *points, description.level, *maps)
    return edges


@Kernel
def _graph(
    trace: Trace,
    _: Value,
    edges: Array,
    terminals: Array,
    changes: Array,
    positions: Array,
    patch: Array,
    middles: Array,
    level: Value,
    *maps: Array,
) -> None:
    def index(point: Value) -> Value:
        x, y = (point.lane(axis).to("int64") >> level for axis in (0, 1))
        height, width = maps[0].shape
        return (y * width + x).at_least(0).at_most(height * width - 1)

    def cost(first: Value, second: Value) -> Value:
        (codes, smooth, tones), both = (one[0] for one in maps), (index(first), index(second))
        a, b = (codes[at].view("int8").load(CHANNELS).to("int32") for at in both)
        squares = ((a - b) * (a - b)).sum().to("int64")
        values = (one[at].load().to("int64") for one in (smooth, tones) for at in both)
        return seam_cost(Value.at_most, squares, *values)

    def known(cell: tuple[Value, Value]) -> Value:
        return ~positions[cell].view("int64").load().equals(0)

    def differ(first: Value, second: Value) -> Value:
        return first.equals(second).to("int32").sum() > -2  # each true lane is -1

    def link(a: tuple[Value, Value], b: tuple[Value, Value], way: int) -> None:
        change_a, change_b = (changes[one].load().to("int64") for one in (a, b))
        for cell, along in ((a, way), (b, way + 1)):
            edges[cell][along].store((change_a + change_b).to("int32"))
        at_a, at_b, step = positions[a].load(2), positions[b].load(2), middles[b].load(2)
        step -= middles[a].load(2)
        a_other, b_other = at_b - step, at_a + step
        with trace.when(differ(a_other, at_a) & ~(~known(a) & ~known(b))):
            old = (cost(at_a, a_other) + cost(at_b, b_other)).where(known(a) & known(b), 0)
            a_stays = (change_a + cost(b_other, patch[b].load(2))).where(known(a), 0)
            b_stays = (change_b + cost(a_other, patch[a].load(2))).where(known(b), 0)
            old = old.at_most(a_stays + b_stays)
            a_share = old * a_stays // (a_stays + b_stays).at_least(1)
            shares = (a, way, a_stays, a_share), (b, way + 1, b_stays, old - a_share)
            for cell, along, stays, share in shares:
                edges[cell][along].store((stays - share).to("int32"))
                terminals[cell].store(terminals[cell].load() - share.to("int32"))

    for y in trace.loop(terminals.shape[0]):
        for x in trace.loop(terminals.shape[1]):
            shown, offered = positions[y, x].load(2), patch[y, x].load(2)
            with trace.when(known((y, x)) & differ(shown, offered)):
                changes[y, x].store(cost(shown, offered).to("int32"))
            with trace.when(x > 0):
                link((y, x - 1), (y, x), RIGHT)
            with trace.when(y > 0):
                link((y - 1, x), (y, x), DOWN)
