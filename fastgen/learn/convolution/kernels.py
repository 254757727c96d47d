"""The kernels of `padded`. Each does a whole pass through a layer, since calls are dear."""

from collections.abc import Iterator
from math import prod

from fastgen.draw.jit.tracing import Array, Trace, Value
from fastgen.draw.network.kernels.maps import LANES
from fastgen.learn.convolution import winograd
from fastgen.learn.convolution.openmp import OpenMPKernel
from fastgen.learn.convolution.winograd import GROUP, POINTS, Tiles

MOST_TRAINED, MOST_FROZEN = 128, 512  # channels
# The tiles in a batch. A larger one leaves the nearest caches, but reads the filters less often.
FEW_TILES, MOST_TILES = 12, 48


@OpenMPKernel
def transform(trace: Trace, job: Value, weight: Array, filters: Array, back: bool) -> None:
    winograd.transform(trace, weight, filters, back)


@OpenMPKernel
def frozen(
    trace: Trace, job: Value, x: Array, filters: Array, bias: Array | None, y: Array, batch: Value
) -> None:
    """A `batch` of tiles. Given a bias, with the bias and a ReLU."""

    def finish(at: tuple[Value, ...], value: Value) -> None:
        if bias:
            value += bias[at[3]].load(GROUP)
            value = value.like(0.0).where(value < 0.0, value)  # NaN passes, as it does in torch
        y[at].store(value)

    left = x.shape[0] * prod(winograd.tile_grid(x)) - job * batch
    tiles = Tiles(job * batch, left.at_most(batch), MOST_TILES, MOST_FROZEN)
    winograd.convolve(trace, x, filters, tiles, False, finish)


def _batches(trace: Trace, job: Value, pictures: Value, x: Array) -> Iterator[Tiles]:
    """Of the so many `pictures` that fall to a job."""
    each = prod(winograd.tile_grid(x))
    end = (job * pictures + pictures).at_most(x.shape[0]) * each
    for first in trace.share(job, pictures * each, end, FEW_TILES):
        yield Tiles(first, (end - first).at_most(FEW_TILES), FEW_TILES, MOST_TRAINED)


@OpenMPKernel
def forward(
    trace: Trace,
    job: Value,
    pictures: Value,
    layer: tuple[Array, Array, Array, Array, bool, bool],
    addend: Array | None,
    y: Array,
) -> None:
    """It keeps the `sums`, before their modulation, for the backward pass."""
    x, weight, modulation, sums, hardswish, wraps = layer

    def finish(at: tuple[Value, ...], value: Value) -> None:
        sums[at].store(value)
        gain, bias = (modulation[at[0], n, at[3]].load(GROUP) for n in (0, 1))
        value += value * gain + bias
        if hardswish:
            value *= (value * (1 / 6) + 0.5).at_least(0.0).at_most(1.0)
        y[at].store(value + addend[at].load(GROUP) if addend else value)

    filters = winograd.filters_in(trace.scratch(POINTS, MOST_TRAINED, MOST_TRAINED), x, y)
    winograd.transform(trace, weight, filters, back=False)
    for tiles in _batches(trace, job, pictures, x):
        winograd.convolve(trace, x, filters, tiles, wraps, finish)


@OpenMPKernel
def backward(
    trace: Trace,
    job: Value,
    pictures: Value,
    layer: tuple[Array, Array, Array, Array, bool, bool],
    of_y: Array,
    gradients: tuple[Array | None, Array, Array, Array],
) -> None:
    """Each job gives a gradient of the weight. That of the modulation must begin as zeros."""
    x, weight, modulation, sums, hardswish, wraps = layer
    of_x, of_weights, of_modulation, of_sums = gradients
    for picture in trace.share(job, pictures, x.shape[0]):
        for row in trace.loop(x.shape[1]):
            for column in trace.loop(x.shape[2]):
                for start in trace.loop(sums.shape[3], LANES):
                    at = picture, row, column, start
                    gain, bias = (modulation[picture, n, start].load(LANES) for n in (0, 1))
                    gradient, value = of_y[at].load(LANES), sums[at].load(LANES)
                    if hardswish:
                        u = value * (gain + 1) + bias
                        gradient *= (u * (1 / 3) + 0.5).where(u < 3.0, 1.0).where(u > -3.0, 0.0)
                    of_sums[at].store(gradient * (gain + 1))
                    for n, more in enumerate((gradient * value, gradient)):
                        total = of_modulation[picture, n, start]
                        total.store(total.load(LANES) + more)
    room = trace.scratch(POINTS, MOST_TRAINED, MOST_TRAINED)
    if of_x:
        winograd.transform(trace, weight, filters := winograd.filters_in(room, sums, x), back=True)
        for tiles in _batches(trace, job, pictures, x):
            winograd.convolve(
                trace, of_sums, filters, tiles, wraps, lambda at, v: of_x[at].store(v)
            )
    winograd.clear(trace, room, POINTS * x.shape[3] * sums.shape[3])
    of_filters = winograd.filters_in(room, x, sums)
    for tiles in _batches(trace, job, pictures, x):
        winograd.correlate(trace, x, of_sums, tiles, wraps, of_filters)
    winograd.transform_back(trace, of_filters, of_weights[job])
