"""The lattice guide: a regular texture's periodic part as a function of plane coordinates.

Two channels repeat the exemplar's mean cell. Two more hold noise that is constant over each
cell, which lets a generator make one whole brick dark. Each seed shifts the lattice.
Part of the model format, its constants included.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgen.model.lattice import CYCLE, PHASE_BITS, Lattice
from fastgen.model.noise import from_bytes, hashed_bytes, stream_keys, words
from fastgen.model.windows import Indices, Plane, Window, indices

PATTERN_CHANNELS = CELL_CHANNELS = 2
GUIDE_CHANNELS = PATTERN_CHANNELS + CELL_CHANNELS
OWNER_BITS = 6
OWNER_SIDE = 2**OWNER_BITS
# Owners are found from phases of this many bits.
FRACTION_BITS = 15
MAX_PATTERN_SIDE = 512
# Noise streams, far from those of the joins: the two shifts, then the cells' noise.
SHIFT_STREAMS, CELL_STREAM = (1000, 1001), 1002


class Frame(NamedTuple):
    """A lattice on one plane. Cells whose `identify @ cell` agree modulo `cells` are one cell."""

    steps: Indices
    identify: Indices
    cells: tuple[int, int]


class CellsInView(NamedTuple):
    """The `noise` (N, 2) of a block of lattice cells, each hashed once.

    `columns` (W, 3) and `rows` (H, 3) each hold a part of an index into it, and of two phases with
    FRACTION_BITS. `owners` (128, 128) holds the rest of the index, by the phases' sums.
    """

    noise: NDArray[np.float32]
    owners: NDArray[np.int32]
    columns: NDArray[np.int32]
    rows: NDArray[np.int32]


class Guide:
    """`pattern` (2, rows, columns) samples one cell, the first lattice direction along columns.

    `owner` (2, 64, 64) holds, for each part of a cell, the offset to the cell whose noise it
    shows, so that the noise changes along the texture's own edges.
    """

    def __init__(self, lattice: Lattice, pattern: NDArray[Any], owner: NDArray[Any]) -> None:
        if pattern.ndim != 3 or len(pattern) != PATTERN_CHANNELS or not pattern.size:
            raise ValueError("the guide's pattern has the wrong shape")
        if max(pattern.shape) > MAX_PATTERN_SIDE or owner.shape != (2, OWNER_SIDE, OWNER_SIDE):
            raise ValueError("the guide's tables have the wrong size")
        self.lattice = lattice
        self.pattern, self.owner = pattern.astype(np.float32), owner.astype(np.int8)
        # Over 2 x 2 cells, so that a column's phase within a cell can be added to a row's.
        carries = np.indices((2 * OWNER_SIDE, 2 * OWNER_SIDE))[::-1] // OWNER_SIDE
        wide = (np.tile(self.owner, (2, 2)) + carries).reshape(2, -1)
        self.owner_range = int(wide.min()), int(wide.max())
        self._wide_owners = (wide - wide.min()).astype(np.int32)
        self._tables: dict[int, NDArray[np.float32]] = {}

    @classmethod
    def stored(cls, lattice: Lattice, arrays: Mapping[str, NDArray[Any]]) -> "Guide":
        """From the arrays of a model file or a checkpoint."""
        if not {"guide.pattern", "guide.owner"} <= arrays.keys():
            raise ValueError("its lattice guide is missing")
        return cls(lattice, arrays["guide.pattern"], arrays["guide.owner"])

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {"guide.pattern": self.pattern, "guide.owner": self.owner}

    def table(self, level: int) -> NDArray[np.float32]:
        """The pattern blurred to suit a level: (rows + 2, columns + 2, 2). It holds the cell's far
        edges, and a spare row and column for a phase that rounds to 1."""
        if level not in self._tables:
            rows, columns = self.pattern.shape[1:]
            along = (np.fft.fftfreq(n, 1 / n) for n in (columns, rows))
            harmonics = np.stack(np.meshgrid(*along), -1)[..., : len(self.lattice.steps)]
            squares = ((harmonics @ self.lattice.frequencies) ** 2).sum(-1)
            gain = np.exp(-2 * (np.pi * 0.4 * (2**level - 1)) ** 2 * squares)
            blurred = np.fft.ifft2(np.fft.fft2(self.pattern) * gain).real.transpose(1, 2, 0)
            table = np.pad(blurred, ((0, 2), (0, 2), (0, 0)), mode="wrap")
            self._tables[level] = np.ascontiguousarray(table, np.float32)
        return self._tables[level]

    def frame(self, plane: Plane) -> Frame:
        steps, counts = np.zeros((2, 2, 2), np.int64)
        directions, periods = len(self.lattice.steps), (plane.x.period, plane.y.period)
        steps[:directions] = self.lattice.steps
        for axis, period in enumerate(periods):
            if period:
                counts[:directions, axis] = self.lattice.whole_cells(period, period)[:, axis]
                steps[:, axis] = counts[:, axis] * CYCLE // period
        (a, b), (c, d) = counts.tolist()
        if directions == 1:
            repeats = math.gcd(a, b) or (1 if all(periods) else CYCLE)
            return Frame(steps, np.diag([1, 0]), (repeats, 1))
        if all(periods):
            return Frame(steps, np.array([[d, -b], [-c, a]]), (abs(a * d - b * c) or 1,) * 2)
        return Frame(steps, *_around_a_cylinder(a + b, c + d))

    def phases(self, plane: Plane, window: Window, level: int) -> tuple[Indices, Indices]:
        """For a plane of one seed: the parts (2, W) for each column and (2, H) for each row, whose
        sum is a cell's phase in the two directions."""
        y, x = (
            axis.middle_pixel(indices(span), level)
            for axis, span in zip(plane.axes, window, strict=True)
        )
        shifts = np.stack([stream_keys(plane.seeds, stream) for stream in SHIFT_STREAMS])
        steps = self.frame(plane).steps
        return steps[:, :1] * x, steps[:, 1:] * y + shifts

    def cells_in_view(self, plane: Plane, window: Window, level: int) -> CellsInView:
        """For a plane of one seed."""
        frame, phases = self.frame(plane), self.phases(plane, window, level)
        whole = [part >> PHASE_BITS for part in phases]
        low = whole[0].min(1) + whole[1].min(1) + self.owner_range[0]
        high = whole[0].max(1) + whole[1].max(1) + self.owner_range[1]
        i, j = (np.arange(a, b + 1) for a, b in zip(low, high, strict=True))
        first, second = (
            words((p * i + q * j[:, None]) % count)
            for (p, q), count in zip(frame.identify, frame.cells, strict=True)
        )
        hashed = hashed_bytes(stream_keys(plane.seeds, CELL_STREAM), first, second, CELL_CHANNELS)
        strides, lines = np.array([1, len(i)], np.int32), []
        for cells, part in zip(whole, phases, strict=True):
            u, v = words(part) >> PHASE_BITS - FRACTION_BITS
            starts = strides @ (cells - cells.min(1, keepdims=True))
            lines.append(np.stack([starts, u, v], 1).astype(np.int32))
        noise = from_bytes(hashed).reshape(-1, CELL_CHANNELS)
        return CellsInView(noise, (strides @ self._wide_owners).reshape(2 * OWNER_SIDE, -1), *lines)


def _around_a_cylinder(i: int, j: int) -> tuple[Indices, tuple[int, int]]:
    """`identify` and `cells` where a period crosses (i, j) cells: count along it, and across."""
    if not (repeats := math.gcd(i, j)):
        return np.eye(2, dtype=np.int64), (CYCLE, CYCLE)
    i, j = i // repeats, j // repeats
    u = pow(i, -1, abs(j)) if j else i  # u i + v j = 1
    return np.array([[u, (1 - u * i) // j if j else 0], [-j, i]]), (repeats, CYCLE)
