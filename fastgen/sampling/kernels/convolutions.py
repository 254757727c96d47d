"""A 3x3 convolution and the 1x1 ones after it, done tile by tile without leaving the cache.

The 3x3 is Winograd's F(6x6, 3x3) (Lavin and Gray 2016), which needs a fifth of the products.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from fastgen.hardware.jit import Kernel
from fastgen.hardware.tracing import Array, Trace, Value
from fastgen.program.operations import LEAKY_SLOPE, Convolve
from fastgen.sampling.kernels.enlarging import between
from fastgen.sampling.kernels.maps import LANES, Maps, empty, present, vectors, whole

TILE, SPAN = 6, 8  # the sides of a tile's output and input
# A product's block of sums, which fills twelve of AVX2's sixteen registers.
TILES, OUTPUTS = 6, 16
PARTS = OUTPUTS // LANES  # vectors in a row of that block
PIXEL = 4  # channels of a narrow output, where a whole vector would be mostly memory traffic
BATCHES = 2  # of TILES, in a job
ROWS_AHEAD = 64  # of weights, fetched early
MAX_CHANNELS = 128  # the scratch is on the stack
POINTWISE, AS_GIVEN, ENLARGED = range(3)  # how the first layer reads
# Each activation is max(x, slope x).
SLOPES = {"none": 1.0, "relu": 0.0, "leaky": LEAKY_SLOPE}
POINTS = np.array([0, 1, -1, 2, -2, 0.5, -0.5])  # and infinity
SCALES = np.array([1, -2 / 9, -2 / 9, 1 / 90, 1 / 90, 32 / 45, 32 / 45])
FILTER_TRANSFORM = np.vstack([SCALES[:, None] * np.vander(POINTS, 3, increasing=True), [0, 0, 1]])


def supported(conv: Convolve) -> bool:
    narrow = max(conv.weight.shape[:2]) <= MAX_CHANNELS
    return narrow and conv.margin <= 1 and conv.activation in SLOPES


class Convolutions:
    """`convs` are `supported`, each reads the one before, and only the first may be 3x3."""

    def __init__(self, convs: Sequence[Convolve]) -> None:
        self.margin, self.channels = convs[0].margin, convs[-1].channels
        packed = [_packed(conv) for conv in convs]
        self.weights = empty(sum(one.size for one in packed) // OUTPUTS, OUTPUTS)
        np.concatenate([one.reshape(-1, OUTPUTS) for one in packed], out=self.weights)
        starts = np.cumsum([0, *(one.size // OUTPUTS for one in packed[:-1])])
        # For each layer: its first row of weights, its groups of outputs, its vectors of inputs.
        self.layers = np.array(
            [(start, *one.shape[1:3]) for start, one in zip(starts, packed, strict=True)], np.int64
        )
        self.slopes = np.array([SLOPES[conv.activation] for conv in convs], np.float32)
        self.biases = np.zeros((len(convs), MAX_CHANNELS), np.float32)
        for bias, conv in zip(self.biases, convs, strict=True):
            bias[: conv.channels] = conv.bias.numpy()

    def __call__(self, x: Maps) -> Maps:
        height, width = (side - 2 * self.margin for side in x.shape[:2])
        return self._run(height, width, x, x, 0, 0, AS_GIVEN if self.margin else POINTWISE)

    def of_enlarged(self, coarse: Maps, fresh: Maps, top: int, left: int) -> Maps:
        """For a 3x3 whose input is `coarse`, doubled, and then `fresh`, which are never written
        out together. `fresh` begins at (`top`, `left`), 0 or 1, among the cells between."""
        height, width = fresh.shape[0] - 2 + top, fresh.shape[1] - 2 + left
        return self._run(height, width, coarse, fresh, top, left, ENLARGED)[top:, left:]

    def _run(self, height: int, width: int, *source: Maps | int) -> Maps:
        channels = PIXEL if self.channels <= PIXEL else whole(self.channels, LANES)
        y = empty(whole(height, TILE), whole(width, TILE), channels)
        jobs = -(-y.shape[0] * y.shape[1] // (TILE**2 * TILES * BATCHES))
        _convolve(jobs, *source, y, self.layers, self.weights, self.biases, self.slopes)
        return y[:height, :width, : self.channels]


def _packed(conv: Convolve) -> NDArray[np.float32]:
    """(places, groups of outputs, vectors of inputs, LANES, OUTPUTS), in the order of use."""
    weight = conv.weight.numpy()
    outputs, inputs = weight.shape[:2]
    taps = weight.reshape(outputs * inputs, -1).T
    if conv.margin:
        taps = np.kron(FILTER_TRANSFORM, FILTER_TRANSFORM) @ taps
    wide = np.zeros((len(taps), whole(outputs, OUTPUTS), whole(inputs, LANES)), np.float32)
    wide[:, :outputs, :inputs] = taps.reshape(-1, outputs, inputs)
    return np.moveaxis(wide.reshape(len(taps), -1, OUTPUTS, wide.shape[2] // LANES, LANES), 2, 4)


@Kernel
def _convolve(
    trace: Trace,
    job: Value,
    x: Array,
    fresh: Array,
    fresh_top: Value,
    fresh_left: Value,
    reading: Value,
    y: Array,
    layers: Array,
    weights: Array,
    biases: Array,
    slopes: Array,
) -> None:
    """Layers write to the two scratches in turn, as (vectors, places, TILES, LANES)."""
    even, odd = (trace.scratch(MAX_CHANNELS // LANES, SPAN**2, TILES, LANES) for _ in range(2))
    across = y.shape[1] // TILE
    count = y.shape[0] // TILE * across
    for first in trace.share(job, BATCHES * TILES, count, TILES):
        corners = trace.scratch(TILES, 2, dtype="int64")
        for tile in trace.loop(TILES):
            number = (first + tile).at_most(count - 1)
            corners[tile, 0].store(number // across * TILE)
            corners[tile, 1].store(number % across * TILE)
        with trace.when(reading.equals(POINTWISE)):
            _gather(trace, x, corners, even)
        with trace.when(reading.equals(AS_GIVEN)):
            _transform(trace, x, corners, even)
        with trace.when(reading.equals(ENLARGED)):
            _transform_enlarged(trace, x, fresh, (fresh_top, fresh_left), corners, even)
        margin = reading.at_most(1)
        with trace.when(margin > 0):
            _multiply(trace, even, odd, layers[0], weights, SPAN**2)
            _transform_back(trace, odd, layers[0], biases[0], slopes[0].load())
        for later in trace.loop(layers.shape[0] - margin):
            layer = later + margin
            flipped = layer & 1 > 0
            source, target = odd.where(flipped, even), even.where(flipped, odd)
            activation = biases[layer], slopes[layer].load()
            _multiply(trace, source, target, layers[layer], weights, TILE**2, activation)
        last = trace.constant(1) & layers.shape[0] > 0
        _scatter(trace, odd.where(last, even), corners, y)


def _input_transform(d: Sequence[Value]) -> list[Value]:
    u, v, p, q = d[2] - d[4], d[6] - d[4], d[1] - d[3], d[5] - d[3]
    pairs = [
        (u + v - 2.25 * d[4], p + q - 2.25 * d[3]),
        (v + 0.25 * u, 0.5 * (p + 4 * q)),
        (v + 4 * u, 0.5 * (q + 4 * p)),
    ]
    middle = (one for even, odd in pairs for one in (even + odd, even - odd))
    return [d[0] - d[6] - 5.25 * u, *middle, d[7] - d[1] - 5.25 * q]


def _output_transform(m: Sequence[Value]) -> list[Value]:
    even, odd = [m[i] + m[i + 1] for i in (1, 3, 5)], [m[i] - m[i + 1] for i in (1, 3, 5)]
    powers = [a + 2.0**n * b + 0.5**n * c for n, (a, b, c) in enumerate([even, odd] * 3)]
    return [m[0] + powers[0], *powers[1:-1], powers[-1] + m[7]]


def _tiles(trace: Trace, corners: Array) -> Iterator[tuple[Value, Value, Value]]:
    for tile in trace.loop(TILES):
        yield tile, corners[tile, 0].load(), corners[tile, 1].load()


def _inside(x: Array, axis: int, index: Value) -> Value:
    """Tiles that reach beyond `x` repeat its edge, which only their spare outputs depend on."""
    return index.at_least(0).at_most(x.shape[axis] - 1)


def _gather(trace: Trace, x: Array, corners: Array, target: Array) -> None:
    for tile, top, left in _tiles(trace, corners):
        columns = [_inside(x, 1, left + j) for j in range(TILE)]
        for channel in trace.loop(x.shape[2], LANES):
            read = vectors(x, channel, present(trace, channel, x.shape[2]))
            for i in trace.loop(TILE):
                for j, column in enumerate(columns):
                    value = read(_inside(x, 0, top + i), column)
                    target[channel // LANES, i * TILE + j, tile].store(value)


def _transform(trace: Trace, x: Array, corners: Array, target: Array) -> None:
    for tile, top, left in _tiles(trace, corners):
        columns = [_inside(x, 1, left + j) for j in range(SPAN)]
        for channel in trace.loop(x.shape[2], LANES):
            read = vectors(x, channel, present(trace, channel, x.shape[2]))
            for i, put in _transformed_rows(trace, target[channel // LANES], tile):
                row = _inside(x, 0, top + i)
                for column in columns[:TILE]:
                    x[row, column + TILES * TILE, channel].prefetch()
                put([read(row, column) for column in columns])


def _transform_enlarged(
    trace: Trace, x: Array, fresh: Array, start: Sequence[Value], corners: Array, target: Array
) -> None:
    kept, halves = x.shape[2], range(SPAN // 2 + 1)
    wide = trace.scratch(len(halves), SPAN, LANES)
    for tile, top, left in _tiles(trace, corners):
        coarse = [_inside(x, 1, left // 2 + j) for j in halves]
        fine = [_inside(fresh, 1, left + j - start[1]) for j in range(SPAN)]
        for channel in trace.loop(kept + fresh.shape[2], LANES):
            enlarged = present(trace, channel, kept)
            joined = ~enlarged & present(trace, channel, kept + fresh.shape[2])
            read, read_fresh = vectors(x, channel, enlarged), vectors(fresh, channel - kept, joined)
            for k in trace.loop(len(halves)):
                cells = [read(_inside(x, 0, top // 2 + k), column) for column in coarse]
                for j in range(SPAN):
                    wide[k, j].store(between(cells[j // 2], cells[j // 2 + 1], 0.25 + j % 2 / 2))
            for i, put in _transformed_rows(trace, target[channel // LANES], tile):
                share, row = (i & 1).to("float32") * 0.5 + 0.25, top + i - start[0]
                put(
                    [
                        between(wide[i // 2, j].load(LANES), wide[i // 2 + 1, j].load(LANES), share)
                        + read_fresh(_inside(fresh, 0, row), column)
                        for j, column in enumerate(fine)
                    ]
                )


def _transformed_rows(
    trace: Trace, target: Array, tile: Value
) -> Iterator[tuple[Value, Callable[[Sequence[Value]], None]]]:
    """A loop over a tile's rows, each of which is to be put. It ends by transforming down."""

    def put(cells: Sequence[Value], first: Value, step: int) -> None:
        for k, value in enumerate(_input_transform(cells)):
            target[first + k * step, tile].store(value)

    for row in trace.loop(SPAN):
        yield row, partial(put, first=row * SPAN, step=1)
    for column in trace.loop(SPAN):
        put([target[column + k * SPAN, tile].load(LANES) for k in range(SPAN)], column, SPAN)


def _multiply(
    trace: Trace,
    source: Array,
    target: Array,
    layer: Array,
    weights: Array,
    places: int,
    activation: tuple[Array, Value] | None = None,
) -> None:
    """With a bias and slope it is a 1x1 layer. Without, each place has weights of its own."""
    start, groups, depth = (layer[i].load() for i in range(3))
    sums = trace.scratch(TILES, OUTPUTS)
    for place in trace.loop(places):
        for group in trace.loop(groups):
            zero = trace.constant([0.0] * OUTPUTS, "float32")
            bias = activation[0][group * OUTPUTS].load(OUTPUTS) if activation else zero
            for tile in range(TILES):
                sums[tile].store(bias)
            matrix = group if activation else place * groups + group
            for vector in trace.loop(depth):
                rows = weights[start + (matrix * depth + vector) * LANES]
                inputs = source[vector, place]
                for lane in range(LANES):
                    if not activation:
                        rows[(lane + ROWS_AHEAD) * OUTPUTS].prefetch()
                    row = rows[lane * OUTPUTS].load(OUTPUTS)
                    for tile in range(TILES):
                        sums[tile].store(sums[tile].load(OUTPUTS) + row * inputs[tile, lane].load())
            parts = [target[PARTS * group + part, place] for part in range(PARTS)]
            for tile in range(TILES):
                total = sums[tile].load(OUTPUTS)
                total = total.at_least(total * activation[1]) if activation else total
                for part, own in enumerate(parts):
                    own[tile].store(total.picked(range(part * LANES, (part + 1) * LANES)))


def _transform_back(trace: Trace, maps: Array, layer: Array, biases: Array, slope: Value) -> None:
    """In place, from SPAN x SPAN places to the first TILE x TILE, then bias and activation."""
    for vector in trace.loop(PARTS * layer[1].load()):
        bias = biases[vector * LANES].load(LANES)
        for tile in trace.loop(TILES):
            own = maps[vector]
            rows = trace.scratch(SPAN, TILE, LANES)
            for i in trace.loop(SPAN):
                cells = [own[i * SPAN + j, tile].load(LANES) for j in range(SPAN)]
                for j, value in enumerate(_output_transform(cells)):
                    rows[i, j].store(value)
            for column in trace.loop(TILE):
                cells = [rows[i, column].load(LANES) for i in range(SPAN)]
                for row, value in enumerate(_output_transform(cells)):
                    total = value + bias
                    own[row * TILE + column, tile].store(total.at_least(total * slope))


def _scatter(trace: Trace, source: Array, corners: Array, y: Array) -> None:
    narrow = trace.constant(LANES) > y.shape[2]
    for lanes, chosen in ((PIXEL, narrow), (LANES, ~narrow)):
        with trace.when(chosen):
            for tile, top, left in _tiles(trace, corners):
                for i in trace.loop(TILE):
                    for channel in trace.loop(y.shape[2], lanes):
                        for j in range(TILE):
                            value = source[channel // LANES, i * TILE + j, tile].load(lanes)
                            y[top + i, left + j, channel].store(value)
