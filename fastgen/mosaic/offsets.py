"""Offsets for the cells of the plane: random in large cells, then handed down and corrected."""

from collections.abc import Sequence

from fastgen.generators.lattice import Lattice
from fastgen.generators.plane import Plane, Window, indices
from fastgen.mosaic.correction import Correction
from fastgen.mosaic.frame import Frame, Phases, Points, as_one_number, as_points, holder
from fastgen.mosaic.starts import handed_down
from fastgen.mosaic.tables import Tables


class Offsets:
    def __init__(self, tables: Tables, lattice: Lattice | None) -> None:
        self.tables, self.phases = tables, Phases(lattice) if lattice else None
        self.corrections = [Correction(tables, one) for one in tables.spec.corrections]

    def rebalance(self, tables: Tables) -> None:
        """Take tables that differ only in their tolls and starts."""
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
        if coarser:
            rows, columns = (
                holder(axis, indices(span), last.spec.level, coarser[-1].spec.level)
                for axis, span in zip(frame.plane.axes, known, strict=True)
            )
            parents = Window(*(range(cells[0], cells[-1] + 1) for cells in (rows, columns)))
            words = as_one_number(self._corrected(coarser, parents, frame))
            offsets = as_points(words.take(rows - rows[0], 0).take(columns - columns[0], 1))
        else:
            offsets = handed_down(last, self.phases, known, frame)
        return last.run(offsets, known, subpasses, frame)[window.within(known)]
