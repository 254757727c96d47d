"""Correction, cell by cell. A cell is (offset x, offset y, texel), in int32."""

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from operator import add, and_
from typing import Any, NamedTuple

import numpy as np

from fastgen.draw.jit.kernel import Kernel
from fastgen.draw.jit.tracing import Array, Trace, Value
from fastgen.draw.mosaic.correction import AROUND, JUMP_SEAMS, NEIGHBOURS, Correction, Subpass
from fastgen.draw.mosaic.frame import Frame
from fastgen.draw.mosaic.neighbourhoods import padded
from fastgen.model.mosaic.spec import COMPONENTS, DESCRIPTOR_CHANNELS, REACH, SIDE, Codes
from fastgen.model.windows import Points, Window

Pair = tuple[Value, Value]

ROUNDER = 1.5 * 2**23  # a float32 this large has no fraction
FAR = 2**31  # periods, which make any position positive


class Bounds(NamedTuple):
    """`sizes` (4, 2) holds the exemplar's size, its two wraps and its working size."""

    sizes: Any
    working_level: Any


class Cells(NamedTuple):
    """`state` (H, W, 3) and `middles` (H, W, 2) of the known cells."""

    state: Any
    middles: Any


class Projection(NamedTuple):
    """`basis` is (200, K, 2), since one instruction multiplies and adds pairs of int16."""

    basis: Any
    shift: Any


class Search(NamedTuple):
    """One level's tables, as `Correction` and its spec name them."""

    descriptors: Any
    projection: Projection
    codes: Any
    fixed_costs: Any
    barred: Any
    seam_cost: Any
    jumps: Any
    jump_level: Any


class CompiledCorrection(Correction):
    def run(self, offsets: Points, known: Window, subpasses: list[Subpass], frame: Frame) -> Points:
        whole, search = self.tables.spec, self._search()
        bounds = Bounds(
            np.array([whole.size, *whole.wraps, whole.working_size]), whole.working_level
        )
        state = np.empty((*offsets.shape[:2], 3), np.int32)
        cells = Cells(state, frame.middles(known, self.spec.level))
        _begin(len(state), cells, np.ascontiguousarray(offsets), bounds)
        for rows, columns in subpasses:
            due = Subpass(rows - known.rows.start, columns - known.columns.start)
            chosen = np.empty((len(rows), len(columns), 3), np.int32)
            _choose(len(rows), chosen, cells, due, bounds, search)
            _commit(len(rows), chosen, state, *due)
        return np.ascontiguousarray(state[..., :2])

    @cached_property
    def codes(self) -> Codes:
        wide = padded(self.descriptors, REACH * self.spacing, self.tables.spec.periodic)
        codes = np.empty((*self.descriptors.shape[:2], COMPONENTS), np.int8)
        _codes(len(codes), codes, wide, self.spacing, self._projection)
        return codes.reshape(-1, COMPONENTS)

    @cached_property
    def _projection(self) -> Projection:
        pairs = self.basis.reshape(-1, 2, COMPONENTS).swapaxes(1, 2)
        return Projection(pairs.astype(np.int16, order="C"), self.spec.shift)

    def _search(self) -> Search:
        jumps = self.tables.jumps.get(self.spec.level, np.empty((0, 0, 0, 2), np.int32))
        return Search(
            descriptors=self.descriptors.reshape(len(self.codes), -1),
            projection=self._projection,
            codes=self.codes,
            fixed_costs=self.fixed_costs,
            barred=self.barred.view(np.uint8),
            seam_cost=self.spec.seam_cost,
            jumps=np.ascontiguousarray(jumps),
            jump_level=self.spec.jump_level,
        )


@Kernel
def _codes(
    trace: Trace, y: Value, codes: Array, wide: Array, spacing: Value, projection: Projection
) -> None:
    for x in trace.loop(codes.shape[1]):
        around = [wide[y + i * spacing, x + j * spacing] for i, j in (AROUND + REACH).tolist()]
        codes[y, x].store(_projected(trace, around, projection).to("int8"))


@Kernel
def _begin(trace: Trace, y: Value, cells: Cells, offsets: Array, bounds: Bounds) -> None:
    for x in trace.loop(offsets.shape[1]):
        middle = _pair(cells.middles[y, x])
        position = _wrapped(trace, _pair(offsets[y, x]), middle, bounds)
        _assign(cells.state[y, x], _cell(position, middle, bounds))


@Kernel
def _choose(
    trace: Trace, job: Value, chosen: Array, cells: Cells, due: Any, bounds: Bounds, search: Search
) -> None:
    """Cells of one subpass see each other as they were, so the results are held in `chosen`."""
    y, lowest, state = due.rows[job].load(), trace.scratch(1, dtype="int64"), cells.state
    for number in trace.loop(due.columns.shape[0]):
        x, best = due.columns[number].load(), chosen[job, number]
        _assign(best, [state[y, x, part].load() for part in range(3)])
        words = [state[y + i, x + j].view("int64").load() for i, j in NEIGHBOURS.tolist()]
        coherent = reduce(and_, (word.equals(words[0]) for word in words[1:]))
        with trace.when(~(coherent & search.barred[best[2].load()].load().equals(0))):
            shown = (state[y + i, x + j, 2].load() for i, j in AROUND.tolist())
            wanted = _projected(
                trace, [search.descriptors[one] for one in shown], search.projection
            )
            middle = _pair(cells.middles[y, x])
            lowest.store(trace.constant(2**62))
            for offset, agreeing in _distinct(trace, words):
                start = _wrapped(trace, offset, middle, bounds)
                table = search.jumps[start[1] >> search.jump_level, start[0] >> search.jump_level]
                for position, jumped in _with_jumps(trace, start, table, bounds):
                    cell = _cell(position, middle, bounds)
                    product = (search.codes[cell[2]].load(COMPONENTS).to("int32") * wanted).sum()
                    cost = search.fixed_costs[cell[2]].load().to("int64") - 2 * product.to("int64")
                    cost -= (search.seam_cost * (agreeing + JUMP_SEAMS)).where(~jumped, 0)
                    with trace.when(cost < lowest.load()):
                        lowest.store(cost)
                        _assign(best, cell)


def _distinct(trace: Trace, words: Sequence[Value]) -> Iterator[tuple[Pair, Value]]:
    """A loop over the offsets on offer, each once, with the number of neighbours that have it."""
    offered = trace.scratch(len(words), dtype="int64")
    _assign(offered, words)
    for index in trace.loop(len(words)):
        same = [offered[index].load().equals(word) for word in words]
        with trace.when(reduce(and_, (~(one & (index > n)) for n, one in enumerate(same)))):
            agreeing = reduce(add, (one.to("int64") & 1 for one in same[1:]))
            yield _pair(offered[index].view("int32")), agreeing


def _with_jumps(
    trace: Trace, start: Pair, table: Array, bounds: Bounds
) -> Iterator[tuple[Pair, Value]]:
    """A loop over `start` and then the positions that are like it, with whether it is a jump."""
    position = trace.scratch(2, dtype="int64")
    for jump in trace.loop(table.shape[0] + 1):
        _assign(position, start)
        with trace.when(jump > 0):
            _assign(position, _wrapped(trace, start, _pair(table[jump - 1]), bounds))
        yield _pair(position), jump > 0


def _pair(source: Array) -> Pair:
    return source[0].load(), source[1].load()


def _cell(position: Pair, middle: Pair, bounds: Bounds) -> list[Value]:
    (x, y), level = position, bounds.working_level
    texel = (y >> level) * bounds.sizes[3, 0].load() + (x >> level)
    return [x.to("int32") - middle[0], y.to("int32") - middle[1], texel.to("int32")]


def _assign(target: Array, values: Sequence[Value]) -> None:
    for index, value in enumerate(values):
        target[index].store(value)


def _projected(trace: Trace, descriptors: Sequence[Array], projection: Projection) -> Value:
    """As `neighbourhoods.projected`, for one neighbourhood."""
    around = trace.scratch(SIDE**2 * DESCRIPTOR_CHANNELS, dtype="int16")
    for number, one in enumerate(descriptors):
        around[number * DESCRIPTOR_CHANNELS].store(one.load(DESCRIPTOR_CHANNELS).to("int16"))
    sums = trace.scratch(COMPONENTS, dtype="int32")
    sums.store(trace.constant([0] * COMPONENTS, "int32"))
    for row in trace.loop(SIDE**2 * DESCRIPTOR_CHANNELS // 2):
        pair = around[2 * row].load(2).picked([0, 1] * COMPONENTS)
        products = projection.basis[row].load(2 * COMPONENTS).to("int32") * pair.to("int32")
        even, odd = (products.picked(range(i, 2 * COMPONENTS, 2)) for i in (0, 1))
        sums.store(sums.load(COMPONENTS) + (even + odd))
    scale: Value = (trace.constant(2**24) >> projection.shift).to("float32") * 2.0**-24
    total = (sums.load(COMPONENTS).to("float32") * scale).at_least(-127).at_most(127)
    return (total + ROUNDER - ROUNDER).to("int32")


def _wrapped(trace: Trace, a: Pair, b: Pair, bounds: Bounds) -> Pair:
    """As `Tables.wrapped`, for a + b in int32."""
    x, y = wide = [(a[i].to("int32") + b[i].to("int32")).to("int64") for i in (0, 1)]
    width, height = size = _pair(bounds.sizes[0])
    inside = trace.scratch(2, dtype="int64")
    _assign(inside, wide)
    with trace.when(~((x > -1) & (x < width) & (y > -1) & (y < height))):
        periods = [(one + FAR * side) // side - FAR for one, side in zip(wide, size, strict=True)]
        for axis in (0, 1):
            back = (
                periods[0] * bounds.sizes[1, axis].load()
                + periods[1] * bounds.sizes[2, axis].load()
            )
            inside[axis].store((wide[axis] - back).at_least(0).at_most(size[axis] - 1))
    return _pair(inside)


@Kernel
def _commit(
    trace: Trace, job: Value, chosen: Array, cells: Array, rows: Array, columns: Array
) -> None:
    row = cells[rows[job].load()]
    for number in trace.loop(columns.shape[0]):
        cell = [chosen[job, number, part].load() for part in range(3)]
        _assign(row[columns[number].load()], cell)
