"""Moving a batch of tiles between maps and a scratch (vectors, points, TILES, LANES)."""

from collections.abc import Iterator, Sequence

from fastgen.draw.jit.tracing import Array, Size, Trace, Value
from fastgen.draw.network.kernels.maps import LANES, between, present, vectors
from fastgen.draw.network.kernels.winograd import SPAN, TILE, input_transform

# In a batch. Their sums fill three quarters of the registers of AVX2 or NEON, or keep AVX-512's
# units busy.
TILES = 8 if LANES == 16 else 6
MAX_CHANNELS = 128
CACHE_LINE = 16  # floats
HALVES = SPAN // 2 + 1  # coarse cells under a tile's input


def batch(trace: Trace, corners: Array) -> Iterator[tuple[Value, Value, Value]]:
    """Each tile's number, top and left."""
    for tile in trace.loop(TILES):
        yield tile, corners[tile, 0].load(), corners[tile, 1].load()


def _inside(x: Array, axis: int, index: Value) -> Value:
    """Tiles that reach beyond `x` repeat its edge, which only their spare outputs depend on."""
    return index.at_most(x.shape[axis] - 1)


def gather(trace: Trace, x: Array, corners: Array, target: Array, adds: bool = False) -> None:
    for tile, top, left in batch(trace, corners):
        columns = [_inside(x, 1, left + j) for j in range(TILE)]
        for channel in trace.loop(x.shape[2], LANES):
            read = vectors(x, channel, present(trace, channel, x.shape[2]))
            for i in trace.loop(TILE):
                for j, column in enumerate(columns):
                    value = read(_inside(x, 0, top + i), column)
                    cell = target[channel // LANES, i * TILE + j, tile]
                    cell.store(value + cell.load(LANES) if adds else value)


def transform(trace: Trace, x: Array, corners: Array, target: Array) -> None:
    down = trace.scratch(SPAN, SPAN, LANES)
    for tile, top, left in batch(trace, corners):
        rows = [x[_inside(x, 0, top + i)] for i in range(SPAN)]
        for channel in trace.loop(x.shape[2], LANES):
            mask, own = present(trace, channel, x.shape[2]), target[channel // LANES]
            for j in trace.loop(SPAN):
                column = _inside(x, 1, left + j)
                cells = [row[column, channel].load(LANES, mask) for row in rows]
                for i, value in enumerate(input_transform(cells)):
                    down[i, j].store(value)
            for row in trace.loop(SPAN):
                _put(own, tile, row, [down[row, j].load(LANES) for j in range(SPAN)])


def transform_enlarged(
    trace: Trace, x: Array, joined: Array, start: Sequence[Value], corners: Array, target: Array
) -> None:
    """Of `x`, doubled, and then `joined`, whose rows have no gaps. Each is transformed down while
    it is still narrow, which halves that work."""
    kept, extra = x.shape[2], joined.shape[2]
    coarse, fine = trace.scratch(SPAN, HALVES, LANES), trace.scratch(SPAN, SPAN * MAX_CHANNELS)
    for tile, top, left in batch(trace, corners):
        rows = [joined[_inside(joined, 0, (top + i - start[0]).at_least(0))] for i in range(SPAN)]
        for offset in trace.loop(SPAN * extra, LANES):
            first = (left - start[1]) * extra + offset
            mask = ~present(trace, first, 0) & present(trace, first, joined.shape[1] * extra)
            cells = [row[0, first].load(LANES, mask) for row in rows]
            for i, value in enumerate(input_transform(cells)):
                fine[i, offset].store(value)
        rows = [x[_inside(x, 0, top // 2 + i)] for i in range(HALVES)]
        for channel in trace.loop(kept + extra, LANES):
            enlarged = present(trace, channel, kept)
            new = ~enlarged & present(trace, channel, kept + extra)
            for j in trace.loop(HALVES):
                column = _inside(x, 1, left // 2 + j)
                cells = [row[column, channel].load(LANES, enlarged) for row in rows]
                for i, value in enumerate(input_transform(_doubled(cells))):
                    coarse[i, j].store(value)
            for row in trace.loop(SPAN):
                cells = _doubled([coarse[row, j].load(LANES) for j in range(HALVES)])
                for i, cell in enumerate(cells):
                    own = fine[row, i * extra + channel - kept]
                    cells[i] = own.load(LANES, new).where(new, cell)
                _put(target[channel // LANES], tile, row, cells)


def _doubled(cells: Sequence[Value]) -> list[Value]:
    return [between(cells[i // 2], cells[i // 2 + 1], 0.25 + i % 2 / 2) for i in range(SPAN)]


def _put(target: Array, tile: Value, row: Value, cells: Sequence[Value]) -> None:
    for k, value in enumerate(input_transform(cells)):
        target[row * SPAN + k, tile].store(value)


def scatter(trace: Trace, source: Array, corners: Array, y: Array) -> None:
    for tile, top, left in batch(trace, corners):
        for i in trace.loop(TILE):
            for channel in trace.loop(y.shape[2], LANES):
                for j in range(TILE):
                    value = source[channel // LANES, i * TILE + j, tile].load(LANES)
                    y[top + i, left + j, channel].store(value)


def prefetch(
    trace: Trace, maps: Array, corner: Sequence[Value], size: tuple[Size, Size], point: Value
) -> None:
    """Of the `size` cells at `corner`, up to SPAN rows, the share that falls to one of SPAN x SPAN
    points. Fetched amid the products, they cost no waiting."""
    row, part = point % SPAN, (maps.strides[1] * size[1] + SPAN - 1) // SPAN
    with trace.when(row < size[0]):
        for offset in trace.loop(part, CACHE_LINE):
            maps[corner[0] + row, corner[1], point // SPAN * part + offset].prefetch()
