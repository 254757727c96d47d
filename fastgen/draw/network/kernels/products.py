"""The matrix products of a convolution, whose block of sums stays in registers."""

from collections.abc import Sequence
from typing import Any

from fastgen.draw.jit.tracing import Array, Size, Trace, Value
from fastgen.draw.network.kernels.maps import LANES
from fastgen.draw.network.kernels.tiles import inside
from fastgen.draw.network.kernels.winograd import TILE

OUTPUTS = 16  # in a row of the sums
UNROLLED = 4  # inputs
ROWS = 2 if LANES == 16 else 1  # of a tile that a 1x1 layer does at once, to keep AVX-512 busy
QUAD = 4  # into planes, a row is this many outputs by this many inputs


class Sums:
    """A block of sums in registers, one row of OUTPUTS for each cell."""

    def __init__(self, trace: Trace, start: Value, cells: int) -> None:
        self.block, self.cells = trace.scratch(cells, OUTPUTS), range(cells)
        for n in self.cells:
            self.block[n].store(start)

    def add(
        self, cells: Sequence[Array], rows: Array, first: Size = 0, count: int = UNROLLED
    ) -> None:
        """Channels of each cell from `first` on, times those `rows` of weights."""
        for channel in (first + n for n in range(count)):
            row = rows[channel].load(OUTPUTS)
            for n, cell in enumerate(cells):
                self.block[n].store(
                    self.block[n].load(OUTPUTS).plus_product(row, cell[channel].load())
                )

    def totals(self) -> list[Value]:
        return [self.block[n].load(OUTPUTS) for n in self.cells]


def mix(
    trace: Trace,
    x: Array,
    at: Sequence[Value],
    layer: Any,
    weights: Array,
    slope: Value,
    adds: Value,
    y: Array,
) -> None:
    """A 1x1 `layer` of so many inputs and outputs, from the tile `at` a corner of `x`. It `adds` to
    `y` or else is activated. Each group of its weights begins with a row of biases."""
    places, depth = [(i, j) for i in range(ROWS) for j in range(TILE)], layer.inputs
    columns = [inside(x, 1, at[1] + j) for j in range(TILE)]
    for channel in trace.loop(layer.outputs, OUTPUTS):
        rows = weights.shifted(channel // OUTPUTS * (depth + 1) + 1)
        for top in trace.loop(TILE, ROWS):
            cells = [x[inside(x, 0, at[0] + top + i), columns[j]] for i, j in places]
            sums = Sums(trace, rows[-1].load(OUTPUTS), len(cells))
            for first in trace.loop(depth - (UNROLLED - 1), UNROLLED):
                sums.add(cells, rows, first)
            for back in trace.loop(depth % UNROLLED):
                sums.add(cells, rows, depth - 1 - back, 1)
            for part in range(0, OUTPUTS, LANES):
                with trace.when(channel + part < layer.outputs):
                    for adding in trace.cases(adds):
                        for (i, j), total in zip(places, sums.totals(), strict=True):
                            own = y[top + i, j, channel + part]
                            new = total.picked(range(part, part + LANES))
                            own.store(
                                new + own.load(LANES) if adding else new.at_least(new * slope)
                            )


def into_planes(trace: Trace, x: Array, depth: Value, weights: Array, y: Array) -> None:
    """A 1x1 layer from a tile to (C, H, W). A picture has few channels, so a row of OUTPUTS would
    be mostly idle."""
    sums, lanes, quads = trace.scratch(TILE, OUTPUTS), range(OUTPUTS), (depth + QUAD - 1) // QUAD
    for group in trace.loop(y.shape[0], QUAD):
        rows = weights.shifted(group // QUAD * (quads + 1))
        for i in trace.loop(TILE):
            for j in range(TILE):
                sums[j].store(rows.load(OUTPUTS))
            for quad in trace.loop(quads):
                row = rows[quad + 1].load(OUTPUTS)
                for j in range(TILE):
                    repeated = x[i, j, quad * QUAD].load(QUAD).picked([n % QUAD for n in lanes])
                    sums[j].store(sums[j].load(OUTPUTS).plus_product(row, repeated))
            a, b, c = (_paired(sums[j].load(OUTPUTS), sums[j + 1].load(OUTPUTS)) for j in (0, 2, 4))
            four, two = _paired(a, b), _paired(c, c)
            for output in range(QUAD):
                own = lanes[output * QUAD : (output + 1) * QUAD]
                with trace.when(group + output < y.shape[0]):
                    y[group + output, i].store(four.picked(own))
                    y[group + output, i, QUAD].store(two.picked(own[:2]))


def _paired(a: Value, b: Value) -> Value:
    """In each QUAD of lanes, the sums of `a`'s two pairs and then of `b`'s."""
    evens = [q + k for q in range(0, OUTPUTS, QUAD) for k in (0, 2, OUTPUTS, OUTPUTS + 2)]
    return a.picked(evens, b) + a.picked([lane + 1 for lane in evens], b)
