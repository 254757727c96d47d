"""A padded 3x3 convolution and its filters' gradient by Winograd's F(4x4, 3x3) (Lavin and Gray
2016), as parts of kernels. It takes a quarter of the multiplications.

Maps are (B, H, W, C), with C a multiple of GROUP. A weight is (outputs, inputs, 9), and transformed
into filters it is (groups of outputs, POINTS, inputs, GROUP).
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from fastgen.draw.jit.tracing import Array, Size, Trace, Value
from fastgen.draw.network.kernels.maps import LANES

GROUP, POINTS = 16, 36
# Sums for so many tiles, or for so many inputs, fill the registers.
PANEL, INPUTS = (12, 16) if LANES == 16 else (6, 4)

# It takes a cell's picture, row, column and first channel, and a GROUP of its sums.
Finish = Callable[[tuple[Value, ...], Value], None]


class Tiles(NamedTuple):
    """So many from the `first`, in reading order through all pictures. There is room for
    the `most` tiles of the `widest` maps."""

    first: Value
    many: Value
    most: int
    widest: int


def _of_input(d: Sequence[Value]) -> list[Value]:
    a, b, c, e = d[4] - 4 * d[2], d[3] - 4 * d[1], d[4] - d[2], d[3] - d[1]
    return [4 * d[0] - 5 * d[2] + d[4], a + b, a - b, c + 2 * e, c - 2 * e, d[5] - d[3] - 4 * e]


def _of_filter(g: Sequence[Value]) -> list[Value]:
    a, b, c, e = (g[0] + g[2]) * (-1 / 6), g[1] * (-1 / 6), g[0] + 4 * g[2], g[1] * (1 / 12)
    return [g[0] * 0.25, a + b, a - b, c * (1 / 24) + e, c * (1 / 24) - e, g[2]]


def _of_output(m: Sequence[Value]) -> list[Value]:
    a, b, c, e = m[1] + m[2], m[1] - m[2], m[3] + m[4], m[3] - m[4]
    return [m[0] + a + c, b + 2 * e, a + 4 * c, b + 8 * e + m[5]]


def _of_output_transposed(g: Sequence[Value]) -> list[Value]:
    a, b, c, e = g[0] + g[2], g[1] + g[3], g[0] + 4 * g[2], g[1] + 4 * g[3]
    return [g[0], a + b, a - b, c + 2 * e, c - 2 * e, g[3]]


def _of_filter_transposed(m: Sequence[Value]) -> list[Value]:
    a, b, c, e = (m[1] + m[2]) * (-1 / 6), m[2] - m[1], m[3] + m[4], m[3] - m[4]
    return [m[0] * 0.25 + a + c * (1 / 24), (b + e * 0.5) * (1 / 6), a + c * (1 / 6) + m[5]]


def _both_ways(
    transform: Callable[[Sequence[Value]], list[Value]], cells: Sequence[Array], channel: Value
) -> Iterator[tuple[int, Value]]:
    """Of a square of `cells`, numbered row by row."""
    side = round(len(cells) ** 0.5)
    columns = [transform([one[channel].load(LANES) for one in cells[j::side]]) for j in range(side)]
    return enumerate(value for row in zip(*columns, strict=True) for value in transform(row))


def filters_in(room: Array, x: Array, y: Array) -> Array:
    """A place for the filters that take `x` to `y`."""
    row = x.shape[3] * GROUP
    shape = y.shape[3] // GROUP, POINTS, x.shape[3]
    return Array(room.builder, room.start, room.dtype, shape, [POINTS * row, row, GROUP, 1])


def transform(trace: Trace, weight: Array, filters: Array, back: bool) -> None:
    """With `back`, into the filters that take a gradient back."""
    outputs, inputs = weight.shape[1::-1] if back else weight.shape[:2]
    taps = trace.scratch(GROUP, 9, GROUP)
    for group in trace.loop(filters.shape[0]):
        for start in trace.loop(filters.shape[2], GROUP):
            clear(trace, taps, 9 * GROUP * GROUP)
            for row in trace.loop((inputs - start).at_most(GROUP)):
                for lane in trace.loop((outputs - group * GROUP).at_most(GROUP)):
                    at = group * GROUP + lane, start + row
                    own = weight[at[::-1] if back else at]
                    for tap in range(9):
                        taps[row, 8 - tap if back else tap, lane].store(own[tap].load())
            for row in trace.loop(GROUP):
                for lane in trace.loop(GROUP, LANES):
                    cells = [taps[row, tap] for tap in range(9)]
                    for point, value in _both_ways(_of_filter, cells, lane):
                        filters[group, point, start + row, lane].store(value)


def transform_back(trace: Trace, of_filters: Array, of_weight: Array) -> None:
    """The transpose of `transform`, for a gradient."""
    outputs, inputs = of_weight.shape[:2]
    taps = trace.scratch(GROUP, 9, GROUP)
    for group in trace.loop(of_filters.shape[0]):
        for start in trace.loop(inputs, GROUP):
            for row in trace.loop(GROUP):
                for lane in trace.loop(GROUP, LANES):
                    cells = [of_filters[group, point, start + row] for point in range(POINTS)]
                    for tap, value in _both_ways(_of_filter_transposed, cells, lane):
                        taps[row, tap, lane].store(value)
            for lane in trace.loop((outputs - group * GROUP).at_most(GROUP)):
                for row in trace.loop((inputs - start).at_most(GROUP)):
                    own = of_weight[group * GROUP + lane, start + row]
                    for tap in range(9):
                        own[tap].store(taps[row, tap, lane].load())


def clear(trace: Trace, room: Array, floats: Size) -> None:
    for start in trace.loop(floats, GROUP):
        room.view("float32")[start].store(trace.constant([0.0] * GROUP, "float32"))


def tile_grid(maps: Array) -> list[Size]:
    return [(side + 3) // 4 for side in maps.shape[1:3]]


def _corner(maps: Array, tile: Value) -> tuple[Value, Value, Value]:
    """Its picture, top and left."""
    rows, columns = tile_grid(maps)
    return tile // columns // rows, tile // columns % rows * 4, tile % columns * 4


def _spread(trace: Trace, x: Array, tiles: Tiles, wraps: bool, gradient: bool = False) -> Array:
    """Transformed, as (POINTS, panels, groups, PANEL, GROUP). Zeros fill the last panel, and lie
    beyond the edge unless the picture `wraps`."""
    room, zeros = (
        trace.scratch(POINTS, tiles.widest * tiles.most + GROUP),
        trace.scratch(tiles.widest),
    )
    clear(trace, zeros, channels := x.shape[3])
    count = (tiles.many + (PANEL - 1)) // PANEL * PANEL
    # With one cache line less, all points would compete for one set of the cache.
    stride = count * channels + GROUP
    points = room.view("float32", stride, channels * PANEL, PANEL * GROUP, GROUP)
    for tile in trace.loop(count):
        (picture, *corner), axes = _corner(x, tiles.first + tile), []
        for start, side in zip(corner, x.shape[1:3], strict=True):
            places = [start + n for n in (range(4) if gradient else range(-1, 5))]
            places = [(n + side) % side for n in places] if wraps else places
            axes.append([(n, (n > -1) & (n < side) & (tile < tiles.many)) for n in places])
        cells = [x[picture, i, j].where(a & b, zeros) for (i, a), (j, b) in product(*axes)]
        for channel in trace.loop(channels, LANES):
            own = points[0, tile // PANEL, channel // GROUP, tile % PANEL, channel % GROUP]
            values = _both_ways(_of_output_transposed if gradient else _of_input, cells, channel)
            for point, value in values:
                own.view("float32")[stride * point].store(value)
    return points


def _add_products(sums: Array, factors: Sequence[Array], row: Array) -> None:
    vector = row.load(GROUP)
    for index, factor in enumerate(factors):
        sums[index].store(sums[index].load(GROUP).plus_product(vector, factor.load()))


def convolve(
    trace: Trace, x: Array, filters: Array, tiles: Tiles, wraps: bool, finish: Finish
) -> None:
    points, panels = _spread(trace, x, tiles, wraps), (tiles.many + (PANEL - 1)) // PANEL
    products, sums = trace.scratch(tiles.most, POINTS + 1, GROUP), trace.scratch(PANEL, GROUP)
    depth, pace = x.shape[3], (panels + (2 * GROUP - 1)) // panels
    for group in trace.loop(filters.shape[0]):
        for point in trace.loop(POINTS):
            for panel in trace.loop(panels):
                for n in range(PANEL):
                    sums[n].store(trace.constant([0.0] * GROUP, "float32"))
                for start in trace.loop(depth, GROUP):
                    own = points[point, panel, start // GROUP]
                    rows = filters[group, point, start].view("float32")
                    # The next point's filters are fetched at an even pace, amid the products.
                    ahead = rows[(depth - start) * GROUP + (panel * depth + start) // 2 * pace]
                    for lane in range(GROUP):
                        if lane % 2:
                            ahead.view("float32")[pace * (lane // 2)].prefetch()
                        factors = [own[n, lane] for n in range(PANEL)]
                        _add_products(sums, factors, rows[lane * GROUP])
                for n in range(PANEL):
                    products[panel * PANEL + n, point].store(sums[n].load(GROUP))
        cells = trace.scratch(4, 4, GROUP)
        for tile in trace.loop(tiles.many):
            square = [products[tile, n] for n in range(POINTS)]
            for part in trace.loop(GROUP, LANES):
                for n, value in _both_ways(_of_output, square, part):
                    cells[n // 4, n % 4, part].store(value)
            picture, top, left = _corner(x, tiles.first + tile)
            for i in trace.loop((x.shape[1] - top).at_most(4)):
                for j in trace.loop((x.shape[2] - left).at_most(4)):
                    finish((picture, top + i, left + j, group * GROUP), cells[i, j].load(GROUP))


def correlate(
    trace: Trace, x: Array, of_sums: Array, tiles: Tiles, wraps: bool, of_filters: Array
) -> None:
    """Adds what these `tiles` give to the filters' gradient."""
    inputs, outputs = _spread(trace, x, tiles, wraps), _spread(trace, of_sums, tiles, False, True)
    sums, panels = trace.scratch(INPUTS, GROUP), (tiles.many + (PANEL - 1)) // PANEL
    for point in trace.loop(POINTS):
        for group in trace.loop(of_filters.shape[0]):
            for start in trace.loop(x.shape[3], INPUTS):
                totals = of_filters[group, point].shifted(start)
                for n in range(INPUTS):
                    sums[n].store(totals[n].load(GROUP))
                for panel in trace.loop(panels):
                    own = inputs[point, panel, start // GROUP].shifted(0, start % GROUP)
                    rows = outputs[point, panel, group]
                    for tile in range(PANEL):
                        _add_products(sums, [own[tile, n] for n in range(INPUTS)], rows[tile])
                for n in range(INPUTS):
                    totals[n].store(sums[n].load(GROUP))
