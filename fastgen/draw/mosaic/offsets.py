"""Offsets for the cells of the plane: random in large cells, then handed down and corrected."""

from collections.abc import Sequence

import numpy as np

from fastgen.draw.jit import compiler
from fastgen.draw.mosaic.correction import Correction
from fastgen.draw.mosaic.frame import (
    Frame,
    as_one_number,
    as_points,
    enclosing,
    parents,
)
from fastgen.draw.mosaic.starts import handed_down
from fastgen.model.guide import OWNER_SIDE
from fastgen.model.lattice import CYCLE, Lattice, Phases
from fastgen.model.mosaic.tables import Tables
from fastgen.model.windows import Indices, Plane, Points, Window


class Offsets:
    def __init__(self, tables: Tables, lattice: Lattice | None) -> None:
        self.tables, self.lattice = tables, lattice
        self.phases = Phases(lattice) if lattice else None
        kind = Correction
        if compiler.usable():
            from fastgen.draw.mosaic.kernels.correction import CompiledCorrection as kind
        self.corrections = [kind(tables, one) for one in tables.spec.corrections]

    def rebalance(self, tables: Tables) -> None:
        """Take tables that differ only in their penalties and starts."""
        self.tables = tables
        for correction in self.corrections:
            correction.tables = tables
            vars(correction).pop("fixed_costs", None)

    def frame(self, plane: Plane) -> Frame:
        return Frame.of(plane, self.phases)

    def draw(self, window: Window, frame: Frame, depth: int | None = None) -> Points:
        """(H, W, 2) on a window of cells of the last level, or of the last of the first `depth`."""
        return self._corrected(self.corrections[:depth], window, frame)

    def _corrected(self, corrections: Sequence[Correction], window: Window, frame: Frame) -> Points:
        *coarser, last = corrections
        known, subpasses = last.plan(window, frame)
        if not coarser:
            offsets = handed_down(last, self.phases, known, frame)
        else:
            level = last.spec.level
            x, y = self._in_units(known, frame) if level == self.tables.spec.unit_level else (0, 0)
            rows, columns = parents(known, frame.plane, level, coarser[-1].spec.level, x, y)
            above = enclosing(rows, columns)
            words = as_one_number(self._corrected(coarser, above, frame))
            row, column = rows - above.rows.start, columns - above.columns.start
            offsets = as_points(words.take(row * words.shape[1] + column))
        return last.run(offsets, known, subpasses, frame)[window.within(known)]

    def _in_units(self, window: Window, frame: Frame) -> Indices:
        """How far (2, H, W) each cell lies from the middle of its brick. All inherit from there, so
        that it is copied whole."""
        level = self.tables.spec.unit_level
        assert self.phases and self.tables.owners is not None and level is not None
        owners, step = self.tables.owners.astype(np.int64), CYCLE // OWNER_SIDE
        entries = np.indices((OWNER_SIDE, OWNER_SIDE))[::-1] * step + step // 2
        centre = (entries - owners * CYCLE).sum((1, 2)) // OWNER_SIDE**2
        phases = frame.on_the_lattice(window, level) @ self.phases.steps.T % CYCLE
        owner = np.moveaxis(owners, 0, 2)[phases[..., 1] // step, phases[..., 0] // step]
        return np.moveaxis(self.phases.in_pixels(phases - owner * CYCLE - centre), 2, 0)
