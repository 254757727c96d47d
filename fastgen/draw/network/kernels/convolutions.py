"""A 3x3 convolution and the 1x1 ones after it, done tile by tile without leaving the cache."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.jit import threads
from fastgen.draw.jit.kernel import Kernel, aligned
from fastgen.draw.jit.tracing import Array, Trace, Value
from fastgen.draw.network.kernels import tiles
from fastgen.draw.network.kernels.maps import LANES, OUTPUTS, new_maps, whole
from fastgen.draw.network.kernels.tiles import HALVES, MAX_CHANNELS, TILES
from fastgen.draw.network.kernels.winograd import FILTER_TRANSFORM, SPAN, TILE, output_transform
from fastgen.draw.network.reference import Maps
from fastgen.model.operations import LEAKY_SLOPE, Convolve

PARTS = OUTPUTS // LANES  # vectors in that row
QUAD = 4  # into planes, a row is this many outputs by this many inputs
WIDTH = TILES * TILE  # of a batch
UNROLLED = min(LANES, 8)  # inputs; more only take longer to compile
JOBS = 8  # for each thread
MAX_LAYERS = 7
POINTWISE, AS_GIVEN, ENLARGED = range(3)  # how the first layer reads
# Each activation is max(x, slope x), but for hardswish, which only a 3x3 layer may have.
SLOPES = {"none": 1.0, "relu": 0.0, "leaky": LEAKY_SLOPE, "hardswish": -1.0}


def supported(conv: Convolve) -> bool:
    narrow = max(conv.weight.shape[:2]) <= MAX_CHANNELS
    margins = (1,) if conv.activation == "hardswish" else (0, 1)
    return narrow and conv.margin in margins and conv.activation in SLOPES


class Layers(NamedTuple):
    """`table` holds for each layer its first row of `weights`, its groups of outputs and its
    vectors of inputs. With `planar` the last leaves each channel in one piece."""

    table: Any
    weights: Any
    biases: Any
    slopes: Any
    planar: Any


class Input(NamedTuple):
    """If `reading` is ENLARGED, it is `x` doubled and then the channels of `joined`, which begins
    at (`top`, `left`), 0 or 1, among the cells between those of `x`. An `addend` is added to the
    first layer's output."""

    reading: Any
    x: Any
    joined: Any
    top: Any = 0
    left: Any = 0
    addend: Any = None


class Grid(NamedTuple):
    """The output's tiles: in all, in a row, and in a job."""

    tiles: Any
    across: Any
    share: Any


class Convolutions:
    """Up to MAX_LAYERS `convs` are `supported`, each reads the one before, and only the first may
    be 3x3. With `planar` the last is a linear 1x1, and leaves each channel in one piece."""

    def __init__(self, convs: Sequence[Convolve], planar: bool = False) -> None:
        self.margin, self.channels = convs[0].margin, convs[-1].channels
        packed = [_packed(conv) for conv in convs[: len(convs) - planar]]
        packed += [_packed_for_planes(convs[-1])] if planar else []
        weights = aligned(sum(one.size for one in packed) // OUTPUTS, OUTPUTS)
        np.concatenate([one.reshape(-1, OUTPUTS) for one in packed], out=weights)
        starts = np.cumsum([0, *(one.size // OUTPUTS for one in packed[:-1])])
        table = [(start, *one.shape[1:3]) for start, one in zip(starts, packed, strict=True)]
        slopes = np.array([SLOPES[conv.activation] for conv in convs], np.float32)
        biases = np.stack([np.pad(conv.bias, (0, MAX_CHANNELS - conv.channels)) for conv in convs])
        self.layers = Layers(np.array(table, np.int64), weights, biases, slopes, int(planar))

    def __call__(self, x: Maps, addend: Maps | None = None) -> Maps:
        height, width = (side - 2 * self.margin for side in x.shape[:2])
        reading = AS_GIVEN if self.margin else POINTWISE
        return self._run(height, width, Input(reading, x, x, addend=addend))

    def of_enlarged(self, coarse: Maps, joined: Maps, top: int, left: int) -> Maps:
        """For a 3x3 whose two inputs are never written out together: see `Input`."""
        height, width = joined.shape[0] - 2 + top, joined.shape[1] - 2 + left
        source = Input(ENLARGED, coarse, np.ascontiguousarray(joined), top, left)
        return self._run(height, width, source)[top:, left:]

    def _run(self, height: int, width: int, source: Input) -> Maps:
        size, planar = (whole(height, TILE), whole(width, TILE)), self.layers.planar
        y = aligned(self.channels, *size) if planar else new_maps(*size, self.channels)
        count = size[0] * size[1] // TILE**2
        share = whole(-(-count // (JOBS * threads.count())), TILES)
        _convolve(-(-count // share), source, y, Grid(count, size[1] // TILE, share), self.layers)
        return (y.transpose(1, 2, 0) if planar else y)[:height, :width, : self.channels]


def _packed(conv: Convolve) -> NDArray[np.float32]:
    """(points, groups of outputs, vectors of inputs, LANES, OUTPUTS), in the order of use."""
    weight = conv.weight
    outputs, inputs = weight.shape[:2]
    taps = weight.reshape(outputs * inputs, -1).T
    if conv.margin:
        taps = np.kron(FILTER_TRANSFORM, FILTER_TRANSFORM) @ taps
    wide = np.zeros((len(taps), whole(outputs, OUTPUTS), whole(inputs, LANES)), np.float32)
    wide[:, :outputs, :inputs] = taps.reshape(-1, outputs, inputs)
    return np.moveaxis(wide.reshape(len(taps), -1, OUTPUTS, wide.shape[2] // LANES, LANES), 2, 4)


def _packed_for_planes(conv: Convolve) -> NDArray[np.float32]:
    """(1, groups of outputs, vectors of inputs, quads in a vector, QUAD outputs, QUAD inputs)."""
    outputs, inputs = conv.weight.shape[:2]
    wide = np.zeros((whole(outputs, QUAD), whole(inputs, LANES)), np.float32)
    wide[:outputs, :inputs] = conv.weight[..., 0, 0]
    return np.moveaxis(wide.reshape(1, len(wide) // QUAD, QUAD, -1, LANES // QUAD, QUAD), 2, 4)


@Kernel
def _convolve(
    trace: Trace, job: Value, source: Input, y: Array, grid: Grid, network: Layers
) -> None:
    (reading, x, joined, *origin, addend), (count, across, share) = source, grid
    layers, weights, biases, slopes, planar = network
    scratch = trace.scratch(MAX_CHANNELS // LANES, SPAN**2 + MAX_LAYERS, TILES, LANES)

    def input_of(layer: Value | int) -> Array:
        """Each layer writes one point before the one that it reads, so one scratch serves all."""
        return scratch.shifted(0, layers.shape[0] - layer)

    def corner(tile: Value) -> tuple[Value, Value]:
        return tile // across * TILE, tile % across * TILE

    def prefetch(first: Value, point: Value) -> None:
        """This batch's output, and the next one's input."""
        top, left = corner(first + TILES)
        with trace.when(reading.equals(AS_GIVEN)):
            tiles.prefetch(trace, x, (top, left + 2), (SPAN, WIDTH), point)
        with trace.when(reading.equals(ENLARGED)):
            tiles.prefetch(trace, x, (top // 2, left // 2 + 2), (HALVES, WIDTH // 2), point)
            tiles.prefetch(trace, joined, (top - origin[0], left + 2), (SPAN, WIDTH), point)
        if addend:
            tiles.prefetch(trace, addend, corner(first), (TILE, WIDTH), point)
        with trace.when(planar < 1):
            tiles.prefetch(trace, y, corner(first), (TILE, WIDTH), point)

    for first in trace.share(job, share, count, TILES):
        corners = trace.scratch(TILES, 2, dtype="int64")
        for tile in trace.loop(TILES):
            for axis, start in enumerate(corner((first + tile).at_most(count - 1))):
                corners[tile, axis].store(start)
        with trace.when(reading.equals(POINTWISE)):
            tiles.gather(trace, x, corners, input_of(0))
        with trace.when(reading.equals(AS_GIVEN)):
            tiles.transform(trace, x, corners, input_of(0))
        with trace.when(reading.equals(ENLARGED)):
            tiles.transform_enlarged(trace, x, joined, origin, corners, input_of(0))
        margin, last = reading.at_most(1), layers.shape[0] - planar
        with trace.when(margin > 0):
            for point in trace.loop(SPAN**2):
                prefetch(first, point)
                _multiply(trace, input_of(0), input_of(1), layers[0], weights, point)
            _transform_back(trace, input_of(1), layers[0], biases[0], slopes[0].load())
        for layer in trace.loop(last):
            maps = input_of(layer), input_of(layer + 1)
            activation = biases[layer], slopes[layer].load()
            with trace.when(layer + 1 > margin):
                for point in trace.loop(TILE**2):
                    _multiply(trace, *maps, layers[layer], weights, point, activation)
            if addend:
                with trace.when(layer < 1):
                    tiles.gather(trace, addend, corners, input_of(1), adds=True)
        with trace.when(planar > 0):
            _multiply_into_planes(
                trace, input_of(last), layers[last], weights, biases[last], corners, y
            )
        with trace.when(planar < 1):
            tiles.scatter(trace, scratch, corners, y)


def _multiply(
    trace: Trace,
    source: Array,
    target: Array,
    layer: Array,
    weights: Array,
    point: Value,
    activation: tuple[Array, Value] | None = None,
) -> None:
    """With a bias and slope it is a 1x1 layer. Without, each point has weights of its own."""
    start, groups, depth = (layer[i].load() for i in range(3))
    sums = trace.scratch(TILES, OUTPUTS)
    for group in trace.loop(groups):
        zero = trace.constant([0.0] * OUTPUTS, "float32")
        bias = activation[0][group * OUTPUTS].load(OUTPUTS) if activation else zero
        for tile in range(TILES):
            sums[tile].store(bias)
        matrix = group if activation else point * groups + group
        for vector in trace.loop(depth):
            rows = weights[start + (matrix * depth + vector) * LANES]
            for first in trace.loop(LANES, UNROLLED):
                for lane in (first + k for k in range(UNROLLED)):
                    row = rows[lane * OUTPUTS].load(OUTPUTS)
                    for tile in range(TILES):
                        factor = source[vector, point, tile, lane].load()
                        sums[tile].store(sums[tile].load(OUTPUTS).plus_product(row, factor))
        parts = [target[PARTS * group + part, point] for part in range(PARTS)]
        for tile in range(TILES):
            total = sums[tile].load(OUTPUTS)
            total = total.at_least(total * activation[1]) if activation else total
            for part, own in enumerate(parts):
                own[tile].store(total.picked(range(part * LANES, (part + 1) * LANES)))


def _multiply_into_planes(
    trace: Trace,
    source: Array,
    layer: Array,
    weights: Array,
    biases: Array,
    corners: Array,
    y: Array,
) -> None:
    """A picture has few channels, so a row of OUTPUTS would be mostly idle."""
    start, groups, depth = (layer[i].load() for i in range(3))
    sums, lanes = trace.scratch(TILE, OUTPUTS), range(OUTPUTS)
    for group in trace.loop(groups):
        bias = biases[group * QUAD].load(QUAD).picked([lane // QUAD for lane in lanes]) * (1 / QUAD)
        for tile, top, left in tiles.batch(trace, corners):
            for i in trace.loop(TILE):
                for j in range(TILE):
                    sums[j].store(bias)
                for vector in trace.loop(depth):
                    rows = weights[start + (group * depth + vector) * (LANES // QUAD)]
                    for quad in range(LANES // QUAD):
                        row = rows[quad * OUTPUTS].load(OUTPUTS)
                        for j in range(TILE):
                            inputs = source[vector, i * TILE + j, tile, quad * QUAD].load(QUAD)
                            repeated = inputs.picked([lane % QUAD for lane in lanes])
                            sums[j].store(sums[j].load(OUTPUTS).plus_product(row, repeated))
                a, b, c = (
                    _paired(sums[j].load(OUTPUTS), sums[j + 1].load(OUTPUTS)) for j in (0, 2, 4)
                )
                four, two = _paired(a, b), _paired(c, c)
                for output in range(QUAD):
                    own = lanes[output * QUAD : (output + 1) * QUAD]
                    with trace.when(group * QUAD + output < y.shape[0]):
                        cells = y[group * QUAD + output, top + i, left]
                        cells.store(four.picked(own))
                        y[group * QUAD + output, top + i, left + QUAD].store(two.picked(own[:2]))


def _paired(a: Value, b: Value) -> Value:
    """In each QUAD of lanes, the sums of `a`'s two pairs and then of `b`'s."""
    evens = [q + k for q in range(0, OUTPUTS, QUAD) for k in (0, 2, OUTPUTS, OUTPUTS + 2)]
    return a.picked(evens, b) + a.picked([lane + 1 for lane in evens], b)


def _transform_back(trace: Trace, maps: Array, layer: Array, biases: Array, slope: Value) -> None:
    """In place, from SPAN x SPAN points to the first TILE x TILE, then bias and activation."""
    for vector in trace.loop(PARTS * layer[1].load()):
        bias = biases[vector * LANES].load(LANES)
        for tile in trace.loop(TILES):
            own = maps[vector]
            own[SPAN + 1, tile].store(own[SPAN + 1, tile].load(LANES) + bias)  # reaches every cell
            rows = trace.scratch(SPAN, TILE, LANES)
            for i in trace.loop(SPAN):
                cells = [own[i * SPAN + j, tile].load(LANES) for j in range(SPAN)]
                for j, value in enumerate(output_transform(cells)):
                    rows[i, j].store(value)
            for column in trace.loop(TILE):
                cells = [rows[i, column].load(LANES) for i in range(SPAN)]
                values = output_transform(cells)
                for smooth in (False, True):
                    with trace.when(slope < 0.0 if smooth else ~(slope < 0.0)):
                        for row, x in enumerate(values):
                            gate = (x * (1 / 6) + 0.5).at_least(0.0).at_most(1.0)
                            y = x * gate if smooth else x.at_least(x * slope)
                            own[row * TILE + column, tile].store(y)
