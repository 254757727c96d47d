"""`model.guide` for the portable form: in 32 bits, and bent to a tile that is an input.

Arrays are (axis, direction, 1), or (operations, axis, direction, N) as `Coordinates` has them.
"""

from typing import NamedTuple

import numpy as np

from fastgen.export.onnx.graph import Value
from fastgen.export.onnx.int32 import counting_to, is_zero, wrapped
from fastgen.export.onnx.noise import noise_of_cells, owning_cells, stream_keys
from fastgen.export.onnx.tiles import Coordinates
from fastgen.model.guide import FRACTION_BITS, SHIFT_STREAMS, Guide
from fastgen.model.lattice import CYCLE, PHASE_BITS
from fastgen.model.operations import Operation
from fastgen.model.windows import Plane

HALF_WORD = 2**16


class Steps(NamedTuple):
    """Cycles per pixel, in two parts: upper * HALF_WORD + lower."""

    upper: Value
    lower: Value

    def phase(self, pixels: Value, shift: Value) -> tuple[Value, Value]:
        """steps * pixels + shift, by long multiplication: whole cells, and a word's fraction."""
        high, low = divmod(pixels, HALF_WORD)
        lowest = _upper_bits(self.lower * low + shift % HALF_WORD, 16)
        carry, middle = divmod(self.upper * low + lowest, HALF_WORD)
        middle += self.lower * high + _upper_bits(shift, 16)
        whole = self.upper * high + carry + middle // HALF_WORD
        return whole, (self.upper * HALF_WORD + self.lower) * pixels + shift


class PortableGuide:
    """Draws the operations of `coordinates`."""

    def __init__(self, guide: Guide, seed: Value, coordinates: Coordinates) -> None:
        self.guide, self.coordinates, period = guide, coordinates, coordinates.period.unsqueeze(1)
        counts, steps = _bent(guide, period)
        shifts = stream_keys(seed, np.reshape(SHIFT_STREAMS, (1, 2, 1))) * [[[0]], [[1]]]
        whole, self.fractions = steps.phase(coordinates.middle_pixels().unsqueeze(2), shifts)
        # Counting on past a tile's edge names the same cells, and keeps those in view together.
        whole += coordinates.repeats.unsqueeze(2) * counts
        first, last = (whole.along(kind, 0, 3) for kind in ("ReduceMin", "ReduceMax"))
        self.phases = (whole - first) * 2**FRACTION_BITS + _upper_bits(
            self.fractions, FRACTION_BITS
        )

        # Each cell in view is hashed once, then looked up for its pixels.
        self.nearest, furthest = guide.owner_range
        corner, span = (v[0][0] + v[0][1] for v in (first, last - first))
        self.block = span.take(0, 1) + (furthest - self.nearest + 1)
        i, j = (
            (counting_to(self.block[k]) + corner[k] + self.nearest).unsqueeze(k) for k in (0, 1)
        )
        torus = 1 - is_zero(period[0][0][0].minimum(period[1][0][0]))
        name = _stripe_names if len(guide.lattice.steps) == 1 else _cell_names
        hashed = noise_of_cells(seed, *name(i, j, counts.take(0, 2), torus))
        self.block_noise = hashed.op("Flatten", axis=2)

    def cell_noise(self, op: Operation) -> Value:
        cell = owning_cells(self.guide, self._summed(op, self.phases)) - self.nearest
        return self.block_noise.take(cell[1] * self.block[0] + cell[0], 1).unsqueeze(0)

    def pattern(self, op: Operation) -> Value:
        rows, columns = self.guide.pattern.shape[1:]
        cell = self.guide.table(op.level).reshape(1, -1, op.channels).swapaxes(1, 2)
        table = self.phases.graph.constant(cell, np.float32)
        phase = self._summed(op, self.fractions).to(np.float32) / CYCLE
        at = (phase - phase.op("Floor")) * [[[columns]], [[rows]]]
        before, share = at.op("Floor").to(np.int32), at - at.op("Floor")
        corner, stride = before[1] * (columns + 2) + before[0], columns + 2
        above, below = (
            _between(table.take(left, 2), table.take(left + 1, 2), share[0])
            for left in (corner, corner + stride)
        )
        return _between(above, below, share[1])

    def _summed(self, op: Operation, parts: Value) -> Value:
        return self.coordinates.summed(op, parts.take(0, 1), parts.take(1, 1))


def _between(a: Value, b: Value, share: Value) -> Value:
    return a + (b - a) * share


def _upper_bits(word: Value, count: int) -> Value:
    return word // (1 << PHASE_BITS - count) % (1 << count)


def _bent(guide: Guide, period: Value) -> tuple[Value, Steps]:
    """The whole cells that a tile's sides cross, and the steps that fit them."""
    graph, endless = period.graph, is_zero(period)
    parts = np.divmod(guide.frame(Plane((0,))).steps.T[..., None], HALF_WORD)
    own = Steps(*(graph.constant(part, np.int32) for part in parts))
    rounded, rest = own.phase(period, graph.constant(CYCLE // 2, np.int32))
    counts = rounded - is_zero(rest) * (rounded % 2)  # halves go to the even side, as in NumPy
    # counts * CYCLE // period, by long division
    divisor = period.maximum(1)
    upper, rest = divmod(counts * HALF_WORD, divisor)
    digit, rest = divmod(rest * 256, divisor)
    lower = digit * 256 + rest * 256 / divisor
    return counts, Steps(upper + endless * own.upper, lower + endless * own.lower)


def _stripe_names(i: Value, j: Value, counts: Value, torus: Value) -> tuple[Value, Value]:
    """As `_cell_names`, for a lattice of one direction."""
    return wrapped(i, _gcd(counts[0][0], counts[1][0]).maximum(torus)), j * 0


def _cell_names(i: Value, j: Value, counts: Value, torus: Value) -> tuple[Value, Value]:
    """Two words for each cell (i, j), equal for cells that a tile joins: see `Guide.frame`."""
    a, b, c, d = counts[0][0], counts[1][0], counts[0][1], counts[1][1]
    cells = abs(a * d - b * c).maximum(1)
    first, second = _around_a_cylinder(i, j, a + b, c + d)
    return (
        _between(first, (d * i - b * j) % cells, torus),
        _between(second, (a * j - c * i) % cells, torus),
    )


def _around_a_cylinder(i: Value, j: Value, p: Value, q: Value) -> tuple[Value, Value]:
    """One period crosses (p, q) cells. If it crosses none, the cells keep their numbers."""
    repeats = _gcd(p, q)
    p, q = p / repeats.maximum(1) + is_zero(repeats), q / repeats.maximum(1)
    tried = counting_to(abs(q).maximum(1))
    u = _largest(tried, wrapped(tried * p - 1, abs(q))) + is_zero(q) * p  # u p + v q = 1
    v = (1 - u * p) / (q + is_zero(q))
    return wrapped(u * wrapped(i, repeats) + v * wrapped(j, repeats), repeats), p * j - q * i


def _gcd(a: Value, b: Value) -> Value:
    """By trying every divisor at once, since engines run no loops."""
    tried = counting_to(abs(a) + abs(b) + 1)
    return _largest(tried, a % tried.maximum(1) + b % tried.maximum(1))


def _largest(tried: Value, misses: Value) -> Value:
    """Of the numbers that miss by 0. It is 0 if there are none."""
    return (tried * is_zero(misses)).op("ReduceMax", keepdims=0)
