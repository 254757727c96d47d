"""Correction, cell by cell. A cell is (offset x, offset y, place), in int32."""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import add, and_

import numpy as np

from fastgen.draw.jit.kernel import Kernel
from fastgen.draw.jit.tracing import Array, Trace, Value
from fastgen.draw.mosaic.correction import AROUND, JUMP_SEAMS, NEIGHBOURS, Correction, Subpass
from fastgen.draw.mosaic.frame import Frame, Points
from fastgen.draw.mosaic.neighbourhoods import SIDE
from fastgen.model.mosaic.spec import COMPONENTS, DESCRIPTOR_CHANNELS
from fastgen.model.windows import Window

Pair = tuple[Value, Value]

ROUNDER = 1.5 * 2**23  # a float32 this large has no fraction
FAR = 2**31  # laps, which make any position positive


class CompiledCorrection(Correction):
    def run(self, offsets: Points, known: Window, subpasses: list[Subpass], frame: Frame) -> Points:
        tables, spec, middles = self.tables, self.spec, frame.middles(known, self.spec.level)
        cells = np.empty((*offsets.shape[:2], 3), np.int32)
        exemplar = np.array([tables.spec.size, *tables.spec.wraps, tables.spec.working_size])
        level, jumps = tables.spec.working_level, np.empty((0, 0, 0, 2), np.int32)
        jumps = np.ascontiguousarray(tables.jumps[spec.level]) if spec.jumps else jumps
        basis = self.basis.reshape(-1, 2, COMPONENTS).swapaxes(1, 2).astype(np.int16, order="C")
        looks = self.descriptors.reshape(len(self.codes), -1), basis, spec.shift, self.codes
        costs = self.fixed_costs, self.barred.view(np.uint8), spec.seam_cost
        _begin(len(cells), cells, np.ascontiguousarray(offsets), middles, exemplar, level)
        for rows, columns in subpasses:
            due = rows - known.rows.start, columns - known.columns.start
            chosen = np.empty((len(rows), len(columns), 3), np.int32)
            geometry = *due, middles, exemplar, level, jumps, spec.jump_level
            _choose(len(rows), chosen, cells, *geometry, *looks, *costs)
            _commit(len(rows), chosen, cells, *due)
        return np.ascontiguousarray(cells[..., :2])


@Kernel
def _begin(
    trace: Trace,
    y: Value,
    cells: Array,
    offsets: Array,
    middles: Array,
    exemplar: Array,
    level: Value,
) -> None:
    for x in trace.loop(cells.shape[1]):
        middle = _pair(middles[y, x])
        position = _wrapped(trace, _pair(offsets[y, x]), middle, exemplar)
        _assign(cells[y, x], _cell(position, middle, exemplar, level))


@Kernel
def _choose(
    trace: Trace,
    job: Value,
    chosen: Array,
    cells: Array,
    rows: Array,
    columns: Array,
    middles: Array,
    exemplar: Array,
    level: Value,
    jumps: Array,
    jump_level: Value,
    descriptors: Array,
    basis: Array,
    shift: Value,
    codes: Array,
    fixed_costs: Array,
    barred: Array,
    seam_cost: Value,
) -> None:
    """Cells of one subpass see each other as they were, so the results are held in `chosen`."""
    y, lowest = rows[job].load(), trace.scratch(1, dtype="int64")
    for number in trace.loop(columns.shape[0]):
        x, best = columns[number].load(), chosen[job, number]
        _assign(best, [cells[y, x, part].load() for part in range(3)])
        words = [cells[y + i, x + j].view("int64").load() for i, j in NEIGHBOURS.tolist()]
        calm = reduce(and_, (word.equals(words[0]) for word in words[1:]))
        with trace.when(~(calm & barred[best[2].load()].load().equals(0))):
            wanted = _projected(trace, cells[y, x], cells, descriptors, basis, shift)
            middle = _pair(middles[y, x])
            lowest.store(trace.constant(2**62))
            for offset, agreeing in _distinct(trace, words):
                start = _wrapped(trace, offset, middle, exemplar)
                table = jumps[start[1] >> jump_level, start[0] >> jump_level]
                for position, jumped in _with_jumps(trace, start, table, exemplar):
                    cell = _cell(position, middle, exemplar, level)
                    product = (codes[cell[2]].load(COMPONENTS).to("int32") * wanted).sum()
                    cost = fixed_costs[cell[2]].load().to("int64") - 2 * product.to("int64")
                    cost -= (seam_cost * (agreeing + JUMP_SEAMS)).where(~jumped, 0)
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
    trace: Trace, start: Pair, table: Array, exemplar: Array
) -> Iterator[tuple[Pair, Value]]:
    """A loop over `start` and then the positions that are like it, with whether it is a jump."""
    position = trace.scratch(2, dtype="int64")
    for jump in trace.loop(table.shape[0] + 1):
        _assign(position, start)
        with trace.when(jump > 0):
            _assign(position, _wrapped(trace, start, _pair(table[jump - 1]), exemplar))
        yield _pair(position), jump > 0


def _pair(source: Array) -> Pair:
    return source[0].load(), source[1].load()


def _cell(position: Pair, middle: Pair, exemplar: Array, level: Value) -> list[Value]:
    x, y = position
    place = (y >> level) * exemplar[3, 0].load() + (x >> level)
    return [x.to("int32") - middle[0], y.to("int32") - middle[1], place.to("int32")]


def _assign(target: Array, values: Sequence[Value]) -> None:
    for index, value in enumerate(values):
        target[index].store(value)


def _projected(
    trace: Trace, cell: Array, cells: Array, descriptors: Array, basis: Array, shift: Value
) -> Value:
    """As `neighbourhoods.projected`, for the places that the cells around `cell` show.

    `basis` is (200, K, 2), since one instruction multiplies and adds pairs of int16.
    """
    around = trace.scratch(SIDE**2 * DESCRIPTOR_CHANNELS, dtype="int16")
    for number, (i, j) in enumerate(AROUND.tolist()):
        place = cell[i * cells.strides[0] + j * cells.strides[1] + 2].load()
        descriptor = descriptors[place].load(DESCRIPTOR_CHANNELS)
        around[number * DESCRIPTOR_CHANNELS].store(descriptor.to("int16"))
    sums = trace.scratch(COMPONENTS, dtype="int32")
    sums.store(trace.constant([0] * COMPONENTS, "int32"))
    for row in trace.loop(SIDE**2 * DESCRIPTOR_CHANNELS // 2):
        pair = around[2 * row].load(2).picked([0, 1] * COMPONENTS)
        products = basis[row].load(2 * COMPONENTS).to("int32") * pair.to("int32")
        even, odd = (products.picked(range(i, 2 * COMPONENTS, 2)) for i in (0, 1))
        sums.store(sums.load(COMPONENTS) + (even + odd))
    scale = (trace.constant(2**24) >> shift).to("float32") * 2.0**-24
    total = (sums.load(COMPONENTS).to("float32") * scale).at_least(-127).at_most(127)
    return (total + ROUNDER - ROUNDER).to("int32")


def _wrapped(trace: Trace, a: Pair, b: Pair, exemplar: Array) -> Pair:
    """As `Tables.wrapped`, for a + b in int32. `exemplar` holds its size, its two wraps and its
    working size."""
    x, y = wide = [(a[i].to("int32") + b[i].to("int32")).to("int64") for i in (0, 1)]
    width, height = size = _pair(exemplar[0])
    inside = trace.scratch(2, dtype="int64")
    _assign(inside, wide)
    with trace.when(~((x > -1) & (x < width) & (y > -1) & (y < height))):
        laps = [(one + FAR * side) // side - FAR for one, side in zip(wide, size, strict=True)]
        for axis in (0, 1):
            back = laps[0] * exemplar[1, axis].load() + laps[1] * exemplar[2, axis].load()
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
