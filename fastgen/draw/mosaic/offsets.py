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
    holder,
    middle,
    parents,
)
from fastgen.draw.mosaic.starts import handed_down
from fastgen.model.guide import OWNER_SIDE
from fastgen.model.lattice import CYCLE, Lattice, Phases
from fastgen.model.mosaic.tables import Tables
from fastgen.model.windows import Indices, Plane, Points, Window, indices


class Offsets:
    def __init__(self, tables: Tables, lattice: Lattice | None) -> None:
        self.tables, self.lattice = tables, lattice
        self.phases = Phases(lattice) if lattice else None
        self.corrections = [_quickest_correction()(tables, one) for one in tables.spec.corrections]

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
            find = (
                self._unit_parents if last.spec.level == self.tables.spec.unit_level else _parents
            )
            rows, columns = find(known, frame, last.spec.level, coarser[-1].spec.level)
            above = enclosing(rows, columns)
            words = as_one_number(self._corrected(coarser, above, frame))
            first_row, first_column = (span.start for span in above)
            offsets = as_points(
                words.take((rows - first_row) * words.shape[1] + columns - first_column)
            )
        return last.run(offsets, known, subpasses, frame)[window.within(known)]

    def _unit_parents(
        self, window: Window, frame: Frame, level: int, coarser: int
    ) -> tuple[Indices, Indices]:
        """All cells of one brick inherit from its middle, so that it is copied whole."""
        assert self.phases and self.tables.owners is not None
        owners, step = self.tables.owners.astype(np.int64), CYCLE // OWNER_SIDE
        entries = np.indices((OWNER_SIDE, OWNER_SIDE))[::-1] * step + step // 2
        centre = (entries - owners * CYCLE).sum((1, 2)) // OWNER_SIDE**2
        phases = frame.on_the_lattice(window, level) @ self.phases.steps.T % CYCLE
        owner = np.moveaxis(owners, 0, 2)[phases[..., 1] // step, phases[..., 0] // step]
        x, y = np.moveaxis(self.phases.in_pixels(phases - owner * CYCLE - centre), 2, 0)
        down, across = frame.plane.axes
        return (
            holder(down, middle(down, indices(window.rows), level)[:, None] - y, coarser),
            holder(across, middle(across, indices(window.columns), level) - x, coarser),
        )


def _quickest_correction() -> type[Correction]:
    if not compiler.usable():
        return Correction
    from fastgen.draw.mosaic.kernels.correction import CompiledCorrection

    return CompiledCorrection


def _parents(window: Window, frame: Frame, level: int, coarser: int) -> tuple[Indices, Indices]:
    rows, columns = parents(window, frame.plane, level, coarser)
    return rows[:, None], columns
