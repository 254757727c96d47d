"""Maximum flow on a grid, by the two search trees of Boykov and Kolmogorov 2004, as a kernel."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.canvas.canvas import DOWN, RIGHT
from fastgen.draw.jit.kernel import Kernel
from fastgen.draw.jit.tracing import Array, Size, Trace, Value

# A cell's parent is a direction, or one of these.
TERMINAL, ORPHAN = 4, 5
# What is known of each cell. Its TREE is 1 for the source's, -1 for the sink's and 0 for neither.
# Its DEPTH was right at the time STAMP. The last two hold the queues.
TREE, PARENT, DEPTH, STAMP, QUEUED, ACTIVE, ORPHANS = range(7)
FAR = 2**30
SQUARE = 21  # cells a side, whose terminal capacities are gathered at the middle one


def sink_trees(edges: NDArray[np.int32], terminals: NDArray[np.int32]) -> NDArray[np.bool_]:
    """Leaves in the arrays what remains of their capacities."""
    count, height, width = terminals.shape
    state = np.zeros((count, terminals[0].size, 8), np.int32)
    _flow(count, edges.reshape(count, -1), terminals.reshape(count, -1), state, height, width)
    trees: NDArray[np.bool_] = state[..., TREE].reshape(terminals.shape) < 0
    return trees


@Kernel
def _flow(
    trace: Trace, job: Value, edges: Array, ends: Array, state: Array, height: Value, width: Value
) -> None:
    trees = _Trees(trace, edges[job], ends[job], state[job], width, state.shape[1])
    for row in trace.loop(height):
        trees.gather(row * width, RIGHT, width)
    for left in trace.loop(width, SQUARE):
        trees.gather((left + SQUARE // 2).at_most(width - 1), DOWN, height)
    for cell in trace.loop(trees.count):
        with trace.when(~(capacity := _get(trees.terminals[cell])).equals(0)):
            trees.attach(cell, capacity.at_most(1).at_least(-1), TERMINAL, 1, 0)
    with trace.as_long_as(trees.active.has_any):
        cell = trees.active.pop()
        trees.set(cell, QUEUED, 0)
        for direction, other in trees.neighbours(cell):
            trees.grow(cell, direction, other)


def _get(place: Array) -> Value:
    return place.load().to("int64")


class _Queue:
    """A ring in one column of the state. No cell is in it twice."""

    def __init__(self, trace: Trace, state: Array, column: int, size: Size) -> None:
        self.state, self.column, self.size = state, column, size
        self.first, self.last, self.length = (trace.variable(0) for _ in range(3))

    def has_any(self) -> Value:
        return self.length.load() > 0

    def push(self, cell: Value) -> None:
        self._slot(self.last, 1).store(cell.to("int32"))

    def pop(self) -> Value:
        return _get(self._slot(self.first, -1))

    def _slot(self, end: Array, change: int) -> Array:
        at = end.load()
        end.store((at + 1).where(at + 1 < self.size, 0))
        self.length.store(self.length.load() + change)
        return self.state[at, self.column]


class _Trees:
    def __init__(
        self, trace: Trace, edges: Array, terminals: Array, state: Array, width: Value, count: Size
    ) -> None:
        self.trace, self.edges, self.terminals, self.state = trace, edges, terminals, state
        self.width, self.count, self.time = width, count, trace.variable(0)
        self.active, self.orphans = (_Queue(trace, state, n, count) for n in (ACTIVE, ORPHANS))

    def get(self, cell: Value, column: int) -> Value:
        return _get(self.state[cell, column])

    def set(self, cell: Value, column: int, value: Size) -> None:
        self.state[cell, column].store((self.trace.constant(0) + value).to("int32"))

    def beside(self, cell: Value, direction: Value) -> Value:
        return cell + self.width.where(direction > 1, 1) * (1 - 2 * (direction & 1))

    def neighbours(self, cell: Value) -> Iterator[tuple[Value, Value]]:
        """At a row's end it is the next row's first cell, to which there is no capacity."""
        for direction in self.trace.loop(4):
            other = self.beside(cell, direction)
            with self.trace.when((other > -1) & (other < self.count)):
                yield direction, other

    def edge(self, cell: Value, direction: Value, way: Value) -> Array:
        """The one that leaves the cell if `way` is 1, and the one that enters it if -1."""
        entering = 4 * self.beside(cell, direction) + (direction ^ 1)
        return self.edges[(4 * cell + direction).where(way > 0, entering)]

    def gather(self, first: Value, direction: int, length: Value) -> None:
        """Along a row or column, move terminal capacity towards each square's middle, as far as the
        edges allow. The minimum cut is the same, and far fewer paths lead to it."""
        trace, stride = self.trace, self.width if direction == DOWN else 1
        for start in trace.loop(length, SQUARE):
            middle, end = ((start + n).at_most(length - 1) for n in (SQUARE // 2, SQUARE - 1))
            for n in trace.loop(middle - start):
                self.hand_on(first + (start + n) * stride, trace.constant(direction))
            for n in trace.loop(end - middle):
                self.hand_on(first + (end - n) * stride, trace.constant(direction ^ 1))

    def hand_on(self, cell: Value, direction: Value) -> None:
        other = self.beside(cell, direction)
        out, back = (self.edge(cell, direction, self.trace.constant(way)) for way in (1, -1))
        flow = _get(self.terminals[cell]).at_most(_get(out)).at_least(0 - _get(back))
        for source, target in ((self.terminals[cell], self.terminals[other]), (out, back)):
            source.store((_get(source) - flow).to("int32"))
            target.store((_get(target) + flow).to("int32"))

    def attach(self, cell: Value, tree: Value, parent: Size, depth: Size, stamp: Size) -> None:
        for column, value in enumerate((tree, parent, depth, stamp)):
            self.set(cell, column, value)
        self.activate(cell)

    def activate(self, cell: Value) -> None:
        with self.trace.when(self.get(cell, QUEUED) < 1):
            self.set(cell, QUEUED, 1)
            self.active.push(cell)

    def orphan(self, cell: Value) -> None:
        self.set(cell, PARENT, ORPHAN)
        self.orphans.push(cell)

    def grow(self, cell: Value, direction: Value, other: Value) -> None:
        def opens_to(sign: int) -> Value:
            tree = self.get(cell, TREE)
            meets = ~tree.equals(0) & self.get(other, TREE).equals(sign * tree)
            return meets & (_get(self.edge(cell, direction, tree)) > 0)

        with self.trace.as_long_as(lambda: opens_to(-1)):
            self.time.store(self.time.load() + 1)
            self.augment(cell, direction, other)
            with self.trace.as_long_as(self.orphans.has_any):
                self.adopt(self.orphans.pop())
        with self.trace.when(opens_to(0)):
            depth, stamp = self.get(cell, DEPTH) + 1, self.get(cell, STAMP)
            self.attach(other, self.get(cell, TREE), direction ^ 1, depth, stamp)

    def ancestors(self, at: Array) -> Iterator[tuple[Value, Value]]:
        """Each cell from `at` on, and the way to its parent. The root is left in `at`."""
        with self.trace.as_long_as(lambda: self.get(at.load(), PARENT) < TERMINAL):
            cell = at.load()
            at.store(self.beside(cell, direction := self.get(cell, PARENT)))
            yield cell, direction

    def augment(self, cell: Value, direction: Value, other: Value) -> None:
        """Along the path through two cells of different trees."""
        trace, own = self.trace, self.get(cell, TREE)
        flow, ends = trace.variable(_get(self.edge(cell, direction, own))), (cell, other)

        def less(place: Array, sign: Size = 1) -> Value:
            place.store((left := _get(place) - flow.load() * sign).to("int32"))
            return left

        def send(start: Value, along: Value, way: Value) -> Value:
            less(self.edge(start, along, 0 - way), -1)
            return less(self.edge(start, along, way))

        for end, tree in zip(ends, (own, 0 - own), strict=True):
            for child, up in self.ancestors(at := trace.variable(end)):
                flow.store(flow.load().at_most(_get(self.edge(child, up, 0 - tree))))
            flow.store(flow.load().at_most(_get(self.terminals[at.load()]) * tree))
        send(cell, direction, own)
        for end, tree in zip(ends, (own, 0 - own), strict=True):
            for child, up in self.ancestors(at := trace.variable(end)):
                with trace.when(send(child, up, 0 - tree).equals(0)):
                    self.orphan(child)
            with trace.when(less(self.terminals[at.load()], tree).equals(0)):
                self.orphan(at.load())

    def adopt(self, cell: Value) -> None:
        """Under the neighbour nearest to the terminal. Without one, it leaves its tree."""
        trace, tree = self.trace, self.get(cell, TREE)
        least, parent = trace.variable(FAR), trace.variable(ORPHAN)
        for direction, other in self.neighbours(cell):
            feeds = _get(self.edge(cell, direction, 0 - tree)) > 0
            with trace.when(self.get(other, TREE).equals(tree) & feeds):
                depth = self.true_depth(other)
                parent.store(direction.where(depth < least.load(), parent.load()))
                least.store(depth.at_most(least.load()))
        for column, value in ((PARENT, parent), (DEPTH, least), (STAMP, self.time)):
            self.set(cell, column, value.load() + int(column == DEPTH))
        with trace.when(least.load().equals(FAR)):
            self.set(cell, TREE, 0)
            for direction, other in self.neighbours(cell):
                with trace.when(self.get(other, TREE).equals(tree)):
                    with trace.when(_get(self.edge(cell, direction, 0 - tree)) > 0):
                        self.activate(other)
                    with trace.when(self.get(other, PARENT).equals(direction ^ 1)):
                        self.orphan(other)

    def true_depth(self, start: Value) -> Value:
        """FAR if it descends from an orphan. Otherwise the cells on the way are stamped."""
        trace, time = self.trace, self.time.load()
        at, depth = trace.variable(start), trace.variable(0)

        def is_stale() -> Value:
            return (self.get(at.load(), STAMP) < time) & (self.get(at.load(), PARENT) < TERMINAL)

        def climb(change: int) -> None:
            at.store(self.beside(at.load(), self.get(at.load(), PARENT)))
            depth.store(depth.load() + change)

        with trace.as_long_as(is_stale):
            climb(1)
        rooted = self.get(at.load(), PARENT) < ORPHAN
        found = (depth.load() + self.get(at.load(), DEPTH)).where(rooted, FAR)
        at.store(start)
        depth.store(found)
        with trace.as_long_as(lambda: rooted & is_stale()):
            self.set(at.load(), DEPTH, depth.load())
            self.set(at.load(), STAMP, time)
            climb(-1)
        return found
