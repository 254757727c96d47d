"""Correction: each cell on a seam takes the offset that best suits the cells around it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.box_sums import box_sums
from fastgen.draw.mosaic.frame import Frame, as_one_number, as_points
from fastgen.draw.mosaic.neighbourhoods import blurred, neighbourhoods, padded, projected
from fastgen.model.mosaic.spec import REACH, SIDE, Codes, CorrectionSpec
from fastgen.model.mosaic.tables import Tables
from fastgen.model.windows import Axis, Indices, Points, Window, indices

# The parities (row, column) of the cells that are corrected together, in turn.
SUBPASSES = ((0, 0), (1, 1), (0, 1), (1, 0))
BARRED = 2**29
CELLS_AT_ONCE = 1024
JUMP_SEAMS = 4  # a jump costs as much as this many more seams
# The cell's own offset comes first, and so wins ties.
NEIGHBOURS = np.array(
    [(0, 0), (0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)]
)
AROUND = np.indices((SIDE, SIDE)).reshape(2, -1).T - REACH


class Subpass(NamedTuple):
    rows: Indices
    columns: Indices


class Correction:
    """One level of a mosaic."""

    def __init__(self, tables: Tables, spec: CorrectionSpec) -> None:
        self.tables, self.spec = tables, spec
        self.spacing = 2 ** (spec.level - tables.spec.working_level)
        self.basis = tables.bases[spec.level].astype(np.float32)

    @cached_property
    def descriptors(self) -> Codes:
        return blurred(
            self.tables.descriptors, self.spacing, self.spec.gain, self.tables.spec.periodic
        )

    @cached_property
    def codes(self) -> Codes:
        """Each texel's projected neighbourhood (texels, K)."""
        around = neighbourhoods(self.descriptors, self.spacing, self.tables.spec.periodic)
        rows = (projected(row, self.basis, self.spec.shift).astype(np.int8) for row in around)
        return np.concatenate(list(rows))

    @cached_property
    def barred(self) -> NDArray[np.bool_]:
        """Texels from which a cell would reach over the edge, or into what is ignored."""
        radius, tiles = self.spacing // 4 + 2, self.tables.spec.periodic
        radius += self.tables.spec.unit_reach * (self.spacing > 1)
        wide = padded(self.tables.ignored, radius, tiles, fill=True)
        barred: NDArray[np.bool_] = box_sums(wide, radius).ravel()  # booleans add as `or`
        return barred

    @cached_property
    def lengths(self) -> NDArray[np.int32]:
        squares: NDArray[np.int32] = np.einsum("pk,pk->p", self.codes, self.codes, dtype=np.int32)
        return squares

    @cached_property
    def fixed_costs(self) -> NDArray[np.int32]:
        """All of a texel's cost that does not depend on the cell."""
        penalties = self.tables.penalties.ravel().astype(np.int32) * self.spec.penalty_cost
        return np.where(self.barred, BARRED, self.lengths + penalties).astype(np.int32)

    def plan(self, window: Window, frame: Frame) -> tuple[Window, list[Subpass]]:
        """The cells that must be known for `window` to come out right, and those to correct."""
        subpasses: list[Subpass] = []
        for parities in (SUBPASSES * self.spec.passes)[::-1]:
            due = [self._due(*one) for one in zip(frame.plane.axes, window, parities, strict=True)]
            if all(len(cells) for cells in due):
                subpasses.insert(0, Subpass(*due))
                window = Window(*map(_with_reach, window, due))
        return window, subpasses

    def _due(self, axis: Axis, span: range, parity: int) -> Indices:
        cells = indices(span)
        return cells.compress(axis.wrap(cells, self.spec.level) % 2 == parity)

    def run(self, offsets: Points, known: Window, subpasses: list[Subpass], frame: Frame) -> Points:
        """Offsets (H, W, 2) on the cells `known`; they are right on the window that was planned."""
        middles = frame.middles(known, self.spec.level).reshape(-1, 2)
        positions = self.tables.wrapped(offsets.reshape(-1, 2) + middles)
        words, texels = as_one_number(positions - middles), self.tables.texel_of(positions)
        width = len(known.columns)
        near, around = NEIGHBOURS @ (width, 1), AROUND @ (width, 1)
        for rows, columns in subpasses:
            cells = ((rows[:, None] - known.rows[0]) * width + columns - known.columns[0]).ravel()
            offered = words.take(near[:, None] + cells)
            busy = (offered[1:] != offered[0]).any(0) | self.barred.take(texels.take(cells))
            cells, offered = cells[busy], offered[:, busy]
            if not len(cells):
                continue
            at = middles.take(cells, 0)
            parts = (slice(i, i + CELLS_AT_ONCE) for i in range(0, len(cells), CELLS_AT_ONCE))
            chosen = np.concatenate(
                [
                    self._best(offered[:, p], at[p], texels.take(cells[p, None] + around))
                    for p in parts
                ]
            )
            words[cells], texels[cells] = as_one_number(chosen - at), self.tables.texel_of(chosen)
        return as_points(words).reshape(offsets.shape)

    def _best(self, offered: Indices, middles: Points, around: Indices) -> Points:
        """Positions (N, 2) for cells, from their neighbours' offsets (9, N) and texels (N, 25)."""
        descriptors = self.descriptors.reshape(len(self.codes), -1).take(around, 0)
        wanted = projected(descriptors, self.basis, self.spec.shift)
        same = offered[:, None] == offered
        # Each distinct offset is scored once. Pairs are in the order of their cells.
        cell, neighbour = np.nonzero((same.argmax(0) == np.arange(len(offered))[:, None]).T)
        positions = self.tables.wrapped(as_points(offered[neighbour, cell]) + middles.take(cell, 0))
        positions = self._with_jumps(positions)
        texels = self.tables.texel_of(positions)
        codes = self.codes.take(texels, 0).astype(np.float32)
        products = np.matmul(codes, wanted.take(cell, 0)[:, :, None])[..., 0].astype(np.int64)
        costs = self.fixed_costs.take(texels) - 2 * products
        costs[:, 0] -= self.spec.seam_cost * (same[1:].sum(0)[neighbour, cell] + JUMP_SEAMS)
        # The lowest cost of each cell, with its candidate's number in the last bits.
        ranked = (costs.ravel() << 20) + np.arange(costs.size)
        best = np.minimum.reduceat(ranked, np.flatnonzero(neighbour == 0) * costs.shape[1])
        return positions.reshape(-1, 2).take(best & 2**20 - 1, 0)

    def _with_jumps(self, positions: Points) -> Points:
        """Positions (N, 2), each followed by those that are like it: (N, 1 + jumps, 2)."""
        if not self.spec.jumps:
            return positions[:, None]
        table = self.tables.jumps[self.spec.level]
        x, y = (positions >> self.spec.jump_level).T
        jumps = table.reshape(-1, *table.shape[2:]).take(y * table.shape[1] + x, 0)
        similar = self.tables.wrapped(positions[:, None] + jumps)
        return np.concatenate([positions[:, None], similar], 1)


def _with_reach(span: range, corrected: Indices) -> range:
    first, last = int(corrected[0]) - REACH, int(corrected[-1]) + REACH
    return range(min(span.start, first), max(span.stop, last + 1))
