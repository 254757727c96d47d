"""Reading a tile of maps, and Winograd's transforms of it."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from fastgen.draw.jit.tracing import Array, Trace, Value
from fastgen.draw.network.kernels.maps import CACHE_LINE, LANES, between, masks
from fastgen.draw.network.kernels.winograd import SPAN, TILE, input_transform, output_transform

# In a batch. Their sums fill three quarters of the registers of AVX2 or NEON, or keep AVX-512's
# units busy.
TILES = 8 if LANES == 16 else 6
# A transformed batch is (lines, points, TILES, CACHE_LINE), so no stride depends on its channels.
# Point n + 1 of the products' input becomes point n of their output, so one scratch serves both.
POINT = TILES * CACHE_LINE
LINE = (SPAN**2 + 1) * POINT


class Source(NamedTuple):
    """Maps that are never written out: `fine` from channel `shift` on, plus `coarse` interpolated.
    Either may have no channels. `taps` are for rows and columns, and begin `lead` cells early."""

    fine: Array
    shift: Value
    coarse: Array
    taps: Sequence[Sequence[Array]]
    lead: int


def inside(x: Array, axis: int, index: Value) -> Value:
    """Tiles that reach beyond `x` repeat its edge, which only their spare outputs depend on."""
    return index.at_most(x.shape[axis] - 1)


def offset_of(channel: Any) -> Any:
    """In a transformed batch."""
    return channel // CACHE_LINE * LINE + channel % CACHE_LINE


def columns(
    trace: Trace, source: Source, corner: Sequence[Value], side: int, channel: Value
) -> Iterator[tuple[Value, list[Value]]]:
    """Each column of a square with its cells, for the vector that begins at `channel`."""
    (fine, shift, coarse, _, _), (top, left) = source, corner
    rows = [fine[inside(fine, 0, top + i)] for i in range(side)]

    def tap(axis: int, index: Value) -> tuple[Value, Value]:
        firsts, shares = source.taps[axis]
        at = inside(firsts, 0, index + source.lead)
        return firsts[at].load() - firsts[source.lead].load(), shares[at].load()

    for enlarges in trace.cases(channel < coarse.shape[2]):
        if enlarges:  # down first, while it is narrow
            tall, first = trace.scratch(SPAN + 1, side, LANES), tap(1, left)[0]
            count = (tap(1, left + (side - 1))[0] + 2).at_most(coarse.shape[1]) - first
            for mask in masks(trace, channel, coarse.shape[2]):
                for i in trace.loop(side):
                    row, share = tap(0, top + i)
                    pair = [coarse[inside(coarse, 0, row + n)].shifted(first) for n in (0, 1)]
                    for j in trace.loop(count):
                        above, below = (one[j, channel].load(LANES, mask) for one in pair)
                        tall[j, i].store(between(above, below, share))
        own = channel - shift
        for reads in trace.cases((own > -LANES) & (own < fine.shape[2])) if enlarges else [True]:
            for mask in masks(trace, own, fine.shape[2]) if reads else [None]:
                for j in trace.loop(side):
                    parts = []
                    if reads:
                        column = inside(fine, 1, left + j)
                        parts.append([row[column, own].load(LANES, mask) for row in rows])
                    if enlarges:
                        column, share = tap(1, left + j)
                        a, b = tall[column - first], tall[column - first + 1]
                        pairs = ((a[i].load(LANES), b[i].load(LANES)) for i in range(side))
                        parts.append([between(*pair, share) for pair in pairs])
                    yield j, [sum(rest, one) for one, *rest in zip(*parts, strict=True)]


def transform(
    trace: Trace,
    source: Source,
    corner: Sequence[Value],
    channels: Value,
    points: Array,
    place: Value,
) -> None:
    """Into a tile of a transformed batch, from channel `place` on."""
    down = trace.scratch(SPAN, SPAN, LANES)
    for channel in trace.loop(channels, LANES):
        for j, cells in columns(trace, source, corner, SPAN, channel):
            for i, value in enumerate(input_transform(cells)):
                down[i, j].store(value)
        own = points[offset_of(place + channel)].view("float32", POINT)
        for row in trace.loop(SPAN):
            cells = [down[row, j].load(LANES) for j in range(SPAN)]
            for k, value in enumerate(input_transform(cells)):
                own[row * SPAN + k].store(value)


def transform_back(
    trace: Trace, points: Array, channels: Value, biases: Array, slope: Value, y: Array
) -> None:
    """Then bias and activation, which is hardswish if `slope` is negative."""
    across = trace.scratch(SPAN, TILE, LANES)
    for channel in trace.loop(channels, LANES):
        own = points[offset_of(channel)].view("float32", POINT)
        everywhere = own[SPAN + 1]  # this point reaches every cell alike
        everywhere.store(everywhere.load(LANES) + biases[channel].load(LANES))
        for i in trace.loop(SPAN):
            cells = [own[i * SPAN + j].load(LANES) for j in range(SPAN)]
            for j, value in enumerate(output_transform(cells)):
                across[i, j].store(value)
        for smooth in trace.cases(slope < 0.0):
            for column in trace.loop(TILE):
                cells = [across[i, column].load(LANES) for i in range(SPAN)]
                for row, x in enumerate(output_transform(cells)):
                    gate = (x * (1 / 6) + 0.5).at_least(0.0).at_most(1.0)
                    y[row, column, channel].store(x * gate if smooth else x.at_least(x * slope))


def add(trace: Trace, source: Source, corner: Sequence[Value], channels: Value, y: Array) -> None:
    for channel in trace.loop(channels, LANES):
        with trace.when(channel + LANES > source.shift):
            for j, cells in columns(trace, source, corner, TILE, channel):
                for i, cell in enumerate(cells):
                    y[i, j, channel].store(y[i, j, channel].load(LANES) + cell)


def halve(trace: Trace, x: Array, y: Array) -> None:
    for i in trace.loop(TILE // 2):
        for channel in trace.loop(y.shape[2], LANES):
            for j in range(TILE // 2):
                a, b, c, d = (
                    x[2 * i + n // 2, 2 * j + n % 2, channel].load(LANES) for n in range(4)
                )
                y[i, j, channel].store((a + b + (c + d)) * 0.25)
