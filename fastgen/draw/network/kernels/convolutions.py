"""A sum of convolutions and other maps, and the 1x1 layers after it, done tile by tile without
leaving the cache. `terms` says what to do."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from fastgen.draw.jit import threads
from fastgen.draw.jit.kernel import Kernel, aligned
from fastgen.draw.jit.tracing import Array, Size, Trace, Value
from fastgen.draw.network.kernels import tiles
from fastgen.draw.network.kernels.maps import CACHE_LINE, NO_MAPS, new_maps, whole
from fastgen.draw.network.kernels.products import OUTPUTS, UNROLLED, Sums, into_planes, mix
from fastgen.draw.network.kernels.terms import MAX_CHANNELS, Packed, Role, Row
from fastgen.draw.network.kernels.tiles import LINE, POINT, TILES
from fastgen.draw.network.kernels.winograd import SPAN, TILE
from fastgen.draw.network.reference import Maps
from fastgen.model.resampling import Taps
from fastgen.model.windows import Window

JOBS = 12  # for each thread
FETCH = 2 * CACHE_LINE  # floats
MAX_FETCHES = 4096  # in a batch


class Grid(NamedTuple):
    """The output's tiles, in all and in a row, and the jobs that share them."""

    tiles: Any
    across: Any
    jobs: Any


def convolve(
    packed: Packed,
    window: Window,
    inputs: Sequence[Maps],
    taps: Sequence[Taps],
    halved: bool = False,
) -> tuple[Maps, Maps]:
    """The result, and if `halved` the means of its 2 x 2 cells. `taps` are those that enlarge to
    its window grown by one cell."""
    (width, height), channels = window.size, packed.channels
    down, across = -(-height // TILE), -(-width // TILE)
    size = down * TILE, across * TILE
    y = aligned(channels, *size) if packed.planar else new_maps(*size, channels)
    means = new_maps(size[0] // 2, size[1] // 2, channels) if halved else NO_MAPS
    jobs = min(JOBS * threads.count(), whole(down * across, TILES) // TILES)
    grid = Grid(down * across, across, jobs)
    _convolve(jobs, y, means, grid, packed, tuple(taps), [NO_MAPS, *inputs])
    y = y.transpose(1, 2, 0) if packed.planar else y
    return y[:height, :width, :channels], means[: height // 2, : width // 2, :channels]


@Kernel
def _convolve(
    trace: Trace,
    job: Value,
    y: Array,
    means: Array,
    grid: Grid,
    packed: Packed,
    taps: Sequence[Sequence[Array]],
    inputs: Callable[[Value], Array],
) -> None:
    table, weights, slopes, quads, outputs, later = packed[:6]
    weights = weights.view("float32", OUTPUTS)  # a stride that is known saves registers
    room, depth = trace.scratch(MAX_CHANNELS // CACHE_LINE * LINE), packed.quads.shape[0]
    hidden = trace.scratch(2, TILE, TILE, MAX_CHANNELS + CACHE_LINE)

    def points(tile: Size, first: Size = 0) -> Array:
        return room.shifted(first * POINT + tile * CACHE_LINE)

    def corner(tile: Value) -> tuple[Value, Value]:
        return tile // grid.across * TILE, tile % grid.across * TILE

    def result(layers: Value, top: Value, left: Value) -> Array:
        """Where a tile goes if so many layers follow."""
        return y.shifted(top, left).where(layers < 1, hidden[layers & 1])

    def terms() -> Iterator[tuple[Value, Row]]:
        for n in trace.loop(table.shape[0]):
            yield n, Row(*(table[n, field].load() for field in range(len(Row._fields))))

    def source(term: Row, lead: int) -> tiles.Source:
        return tiles.Source(inputs(term.fine), term.shift, inputs(term.coarse), taps, lead)

    def wanted_soon(first: Value) -> Iterator[tuple[Array, Sequence[Value], Any, Any]]:
        """What the rest of this batch and the start of the next touch: maps, corner and size."""
        for _, term in terms():
            ahead = term.role.equals(Role.TRANSFORMED).to("int64") & 1
            top, left = corner(first + ahead * TILES)
            with trace.when(term.across < 1):
                yield inputs(term.fine), (top, left + 2 * ahead), TILE + 2 * ahead, TILES * TILE
                yield (
                    inputs(term.coarse),
                    (top // 2, left // 2 + 2),
                    SPAN // 2 + 1,
                    TILES * TILE // 2,
                )
        top, left = corner(first)
        with trace.when(packed.planar < 1):
            yield y, (top, left), TILE, TILES * TILE
        yield means, (top // 2, left // 2), TILE // 2, TILES * TILE // 2

    def multiplied(first: Value, count: Value) -> None:
        """Winograd's products for a batch, whose last tile fills any spare places."""
        for _, term in terms():
            with trace.when(term.role.equals(Role.TRANSFORMED)):
                for tile in trace.loop(TILES):
                    top, left = corner(first + tile.at_most(count - 1))
                    at, own = (top + term.down, left + term.across), points(tile, 1)
                    tiles.transform(trace, source(term, 0), at, term.inputs, own, term.place)
        groups = (outputs + OUTPUTS - 1) // OUTPUTS
        fetch = _fetching(trace, wanted_soon(first), SPAN**2 * groups * depth, y)
        for point in trace.loop(SPAN**2):
            for group in trace.loop(groups):
                sums = Sums(trace, trace.constant([0.0] * OUTPUTS, "float32"), TILES)
                rows = weights.shifted(groups + (point * groups + group) * depth * UNROLLED)
                for quad in trace.loop(depth):
                    offset = quads[quad].load()
                    cells = [points(n, point + 1).shifted(offset) for n in range(TILES)]
                    sums.add(cells, rows.shifted(quad * UNROLLED))
                    fetch()
                for n, total in enumerate(sums.totals()):
                    points(n, point)[group * LINE].store(total)

    def finish(tile: Value, top: Value, left: Value) -> None:
        with trace.when(depth > 0):
            slope, target = slopes[0].load(), result(later, top, left)
            tiles.transform_back(trace, points(tile), outputs, weights[0], slope, target)
        for n, term in terms():
            own = weights.shifted(term.place)
            target, before = result(term.later, top, left), hidden[(term.later + 1) & 1]
            with trace.when(term.role.equals(Role.ADDED)):
                tiles.add(trace, source(term, 1), (top, left), term.inputs, target)
            with trace.when(term.role.equals(Role.PLANAR)):
                into_planes(trace, before, term.inputs, own, y.shifted(0, top, left))
            with trace.when(term.role > Role.PLANAR):
                chained, adds = term.role.equals(Role.CHAINED), term.role.equals(Role.MIXED_IN)
                at = [trace.constant(0).where(chained, one) for one in (top, left)]
                x = before.where(chained, inputs(term.fine))
                mix(trace, x, at, term, own, slopes[n].load(), adds, target)
        tiles.halve(trace, y.shifted(top, left), means.shifted(top // 2, left // 2))

    start, stop = _first_batch(grid, job), _first_batch(grid, job + 1)
    for batch in trace.loop(stop - start):
        first = (start + batch) * TILES
        count = (grid.tiles - first).at_most(TILES)
        with trace.when(depth > 0):
            multiplied(first, count)
        for tile in trace.loop(count):
            finish(tile, *corner(first + tile))


def _first_batch(grid: Grid, job: Value) -> Any:
    """Jobs grow shorter, so that threads end together."""
    batches, left = (grid.tiles + TILES - 1) // TILES, grid.jobs - job
    return batches - left - (batches - grid.jobs) * left * left // (grid.jobs * grid.jobs)


def _fetching(
    trace: Trace, wanted: Iterator[tuple[Array, Sequence[Value], Any, Any]], calls: Value, y: Array
) -> Callable[[], None]:
    """What prefetches all that is `wanted` in so many calls. Amid the products it costs no wait."""
    offsets = trace.scratch(MAX_FETCHES + 8, dtype="int64")  # in bytes, from `y`
    count, done = trace.variable(0), trace.variable(0)
    for maps, (top, left), height, width in wanted:
        for row in trace.loop(height):
            start = maps[top + row, left].address - y.address
            before, length = count.load(), (maps.strides[1] * width + FETCH - 1) // FETCH
            count.store((before + length).at_most(MAX_FETCHES))
            for n in trace.loop(count.load() - before, 8):
                offsets[before + n].store((trace.constant(range(8)) + n) * (4 * FETCH) + start)
    step = count.load() * 2**16 // calls

    def fetch() -> None:
        lines = y.view("uint8")[offsets[done.load() >> 16].load()].view("float32")
        lines.prefetch()
        lines[CACHE_LINE].prefetch()
        done.store(done.load() + step)

    return fetch
