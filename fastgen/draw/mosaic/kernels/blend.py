"""Reading the exemplar at four cells' offsets, and adding their shading, in one pass."""

from collections.abc import Sequence
from functools import reduce
from operator import and_

import numpy as np

from fastgen.draw.jit.kernel import Kernel
from fastgen.draw.jit.tracing import Array, Trace, Value
from fastgen.draw.mosaic.shading import Shades
from fastgen.draw.mosaic.source import LANES, SHARES, Between, Source
from fastgen.images.maps import Pixels
from fastgen.model.windows import Indices, Points


def blended(
    source: Source,
    offsets: Points,
    y: Between,
    x: Between,
    coordinates: tuple[Indices, Indices],
    shading: Shades | None,
) -> Pixels:
    """As `source.read`, plus the `interpolated` shading (h, w, C)."""
    lines = (
        np.stack([one.cell, source.shares(one), one.share, (part @ source.strides).ravel()], 1)
        for one, part in zip((y, x), coordinates, strict=True)
    )
    shades = [] if shading is None else [shading]
    drawn = np.empty((source.channels, len(y.cell), len(x.cell)), np.float32)
    _blend(len(y.cell), drawn, source.pixels, source.white, source.starts(offsets), *lines, *shades)
    return drawn


@Kernel
def _blend(
    trace: Trace,
    row: Value,
    drawn: Array,
    pixels: Array,
    white: Value,
    starts: Array,
    y: Array,
    x: Array,
    *shading: Array,
) -> None:
    """Into `drawn` (C, H, W), from `pixels` (N, a multiple of LANES), cells' `starts` (h, w) among
    them, and any `shading` (h, w, C). For each row of pixels `y` holds its cell, its share in
    reading, its share in shading and its part of the coordinates; `x` likewise."""
    top, read_down, shade_down, down = (y[row, part].load() for part in range(4))
    colour = trace.scratch(LANES)
    for channel in trace.loop(drawn.shape[0], LANES):
        count = (drawn.shape[0] - channel).at_most(LANES)
        mask = trace.constant(range(LANES)) < count
        for column in trace.loop(drawn.shape[2]):
            left, read_across, shade_across, across = (x[column, part].load() for part in range(4))
            corners = [(top + i, left + j) for i in (0, 1) for j in (0, 1)]
            steps = [starts[corner].load() for corner in corners]
            own = (down + across).to("int32")
            colour.store(_pixel(pixels, steps[0] + own, channel, white))
            with trace.when(~reduce(and_, (step.equals(steps[0]) for step in steps[1:]))):
                read = [_pixel(pixels, step + own, channel, white) for step in steps]
                colour.store(_bilinear(read, read_down, read_across))
            total = colour.load(LANES) / white.to("float32")
            for cells in shading:
                shades = [cells[corner][channel].load(LANES, mask) for corner in corners]
                total += _bilinear(shades, shade_down, shade_across)
            colour.store(total)
            for lane in trace.loop(count):
                drawn[channel + lane, row, column].store(colour[lane].load())


def _pixel(pixels: Array, index: Value, channel: Value, white: Value) -> Value:
    levels = pixels[index.to("int64").at_least(0).at_most(pixels.shape[0] - 1), channel].load(LANES)
    return (levels.to("int32") & white.to("int32")).to("float32")


def _bilinear(corners: Sequence[Value], down: Value, across: Value) -> Value:
    """Exact, since values and shares are short binary fractions."""
    v, u = (share.to("float32") * (1 / SHARES) for share in (down, across))
    upper, lower = (a + (b - a) * u for a, b in (corners[:2], corners[2:]))
    return upper + (lower - upper) * v
