"""The lattice's guide, written straight into its channels of the joined maps."""

import numpy as np

from fastgen.draw.jit.kernel import Kernel
from fastgen.draw.jit.tracing import Array, Trace, Value
from fastgen.draw.network.kernels.maps import ROWS, between
from fastgen.draw.network.reference import Maps
from fastgen.model.guide import CELL_CHANNELS, FRACTION_BITS, OWNER_BITS, PATTERN_CHANNELS
from fastgen.model.lattice import PHASE_BITS
from fastgen.model.noise import words
from fastgen.model.operations import CellNoise, Pattern
from fastgen.model.windows import Plane, Window

SHARE_BITS = 20  # of a phase, which leaves room in 32 bits to multiply it by a table's side


def write_pattern(op: Pattern, y: Maps, window: Window, plane: Plane) -> None:
    phases = (
        np.ascontiguousarray(words(part.T)) for part in op.guide.phases(plane, window, op.level)
    )
    _pattern(-(-len(y) // ROWS), y, op.guide.table(op.level), *phases)


def write_cell_noise(op: CellNoise, y: Maps, window: Window, plane: Plane) -> None:
    _cell_noise(-(-len(y) // ROWS), y, *op.guide.cells_in_view(plane, window, op.level))


@Kernel
def _pattern(trace: Trace, job: Value, y: Array, table: Array, columns: Array, rows: Array) -> None:
    mask, pair = 2**SHARE_BITS - 1, range(2 * PATTERN_CHANNELS)
    width, height = ((trace.constant(-2) + table.shape[axis]).to("int32") for axis in (1, 0))
    sides = width.spread(2).picked([0, 2], height.spread(2))
    for row in trace.share(job, ROWS, y.shape[0]):
        for column in trace.loop(y.shape[1]):
            phases = columns[column].load(2) + rows[row].load(2)
            scaled = (phases >> PHASE_BITS - SHARE_BITS & mask) * sides
            cell, share = scaled >> SHARE_BITS, (scaled & mask).to("float32") * 2.0**-SHARE_BITS
            above, below = (table[cell.lane(1) + i, cell.lane(0)].load(len(pair)) for i in (0, 1))
            both = between(above, below, share.lane(1))
            left, right = both.picked(pair[:PATTERN_CHANNELS]), both.picked(pair[PATTERN_CHANNELS:])
            y[row, column].store(between(left, right, share.lane(0)))


@Kernel
def _cell_noise(trace: Trace, job: Value, y: Array, *cells: Array) -> None:
    (noise, owners, columns, rows), spare = cells, FRACTION_BITS - OWNER_BITS
    for row in trace.share(job, ROWS, y.shape[0]):
        own = [rows[row, part].load() for part in range(3)]
        for column in trace.loop(y.shape[1]):
            start, u, v = (columns[column, part].load() + own[part] for part in range(3))
            owner = start + owners[v >> spare, u >> spare].load()
            y[row, column].store(noise[owner].load(CELL_CHANNELS))
