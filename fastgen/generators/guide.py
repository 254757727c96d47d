"""The lattice guide: a regular texture's periodic part as a function of plane coordinates.

Two channels repeat the exemplar's mean cell. Two more hold noise that is constant over each
cell, which lets a generator make one whole brick dark. Each seed shifts the lattice.
"""

import math
from typing import NamedTuple

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor, nn

from fastgen.generators.blueprint import MAX_LEVEL
from fastgen.generators.lattice import CYCLE, PHASE_BITS, Lattice
from fastgen.generators.layers import concatenate
from fastgen.generators.noise import hashed_bytes, stream_keys, unit_range, words
from fastgen.generators.plane import Indices, Plane, Window, indices

PATTERN_CHANNELS = CELL_CHANNELS = 2
OWNER_BITS = 6
OWNER_SIDE = 2**OWNER_BITS
MAX_PATTERN_SIDE = 512
# Noise streams, far from those of the joins: the two shifts, then the cells' noise.
SHIFT_STREAMS, CELL_STREAM = (1000, 1001), 1002


class Frame(NamedTuple):
    """A lattice on one plane. Cells whose `identify @ cell` agree modulo `cells` are one cell."""

    steps: Indices
    identify: Indices
    cells: int


class Guide(nn.Module):
    """`pattern` (2, rows, columns) samples one cell, the first lattice direction along columns.

    `owner` (2, 64, 64) holds, for each place in a cell, the offset to the cell whose noise it
    shows, so that the noise changes along the texture's own edges.
    """

    pattern: Tensor
    owner: Tensor

    def __init__(self, lattice: Lattice, pattern: Tensor, owner: Tensor) -> None:
        super().__init__()
        if pattern.ndim != 3 or len(pattern) != PATTERN_CHANNELS or not pattern.numel():
            raise ValueError("the guide's pattern has the wrong shape")
        if max(pattern.shape) > MAX_PATTERN_SIDE or owner.shape != (2, OWNER_SIDE, OWNER_SIDE):
            raise ValueError("the guide's tables have the wrong size")
        self.lattice = lattice
        self.register_buffer("pattern", pattern.float())
        self.register_buffer("owner", owner.to(torch.int8))
        self.owner_offsets = owner.cpu().numpy().astype(np.int64).reshape(2, -1)
        for level in range(MAX_LEVEL + 1):
            self.register_buffer(f"table{level}", self._table(level), persistent=False)

    def _table(self, level: int) -> Tensor:
        """The pattern blurred to suit a level, over 2 x 2 cells with both edges included."""
        rows, columns = self.pattern.shape[1:]
        harmonics = np.stack(np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in (columns, rows))), -1)
        frequencies = harmonics[..., : len(self.lattice.steps)] @ self.lattice.frequencies
        sigma = 0.4 * (2**level - 1)
        gain = np.exp(-2 * (np.pi * sigma) ** 2 * (frequencies**2).sum(-1))
        blurred = np.fft.ifft2(np.fft.fft2(self.pattern.cpu().numpy()) * gain).real
        table = np.pad(blurred, ((0, 0), (0, rows + 1), (0, columns + 1)), mode="wrap")
        return torch.from_numpy(table[None]).to(self.pattern)

    def table(self, level: int) -> Tensor:
        return self.get_buffer(f"table{level}")

    def frame(self, plane: Plane) -> Frame:
        steps, counts = np.zeros((2, 2, 2), np.int64)
        directions = len(self.lattice.steps)
        if plane.x.period is None or plane.y.period is None:
            steps[:directions] = self.lattice.steps
            return Frame(steps, np.diag([1, directions - 1]), CYCLE)
        size = np.array([plane.x.period, plane.y.period])
        counts[:directions] = self.lattice.whole_cells(plane.x.period, plane.y.period)
        (a, b), (c, d) = counts.tolist()
        steps = counts * CYCLE // size
        if directions == 1:
            return Frame(steps, np.diag([1, 0]), math.gcd(a, b) or 1)
        return Frame(steps, np.array([[d, -b], [-c, a]]), abs(a * d - b * c) or 1)

    def draw(self, plane: Plane, window: Window, level: int) -> Tensor:
        """The guide (B, 4, H, W) on a window of `level`."""
        frame = self.frame(plane)
        y, x = (
            axis.middle_pixel(indices(span), level)
            for axis, span in zip(plane.axes, window, strict=True)
        )
        shifts = np.stack([stream_keys(plane.seeds, stream) for stream in SHIFT_STREAMS])
        # A phase is the sum of a part for each column and one for each row: (2, B, H, W).
        across = frame.steps[:, 0, None, None, None] * x
        down = frame.steps[:, 1, None, None, None] * y[:, None] + shifts[..., None, None]
        return concatenate(
            self._pattern(across, down, level), self._cell_noise(across, down, frame, plane)
        )

    def _pattern(self, across: Indices, down: Indices, level: int) -> Tensor:
        table = self.table(level)
        columns, rows = (
            torch.from_numpy(part % CYCLE / CYCLE - 0.5).to(table) for part in (across, down)
        )
        grid = columns.movedim(0, -1) + rows.movedim(0, -1)
        return F.grid_sample(table.expand(len(grid), -1, -1, -1), grid, align_corners=True)

    def _cell_noise(self, across: Indices, down: Indices, frame: Frame, plane: Plane) -> Tensor:
        # Whole cells stay with the rows and columns, so that each pixel needs only 32-bit work.
        whole = [part >> PHASE_BITS for part in (across, down)]
        firsts = [part.min((1, 2, 3), keepdims=True) for part in whole]
        low = (firsts[0] + firsts[1]).ravel() + self.owner_offsets.min()
        high = sum(part.max((1, 2, 3)) for part in whole) + 1 + self.owner_offsets.max()
        i, j = np.meshgrid(*(np.arange(a, b + 1) for a, b in zip(low, high, strict=True)))
        strides = np.array([1, i.shape[1]], np.int32)
        by_column, by_row = (
            np.tensordot(strides, part - first, 1).astype(np.int32)
            for part, first in zip(whole, firsts, strict=True)
        )
        phases = words(across) + words(down)
        carried = phases < words(across)
        u, v = phases >> PHASE_BITS - OWNER_BITS
        owners = (strides @ (self.owner_offsets - self.owner_offsets.min())).astype(np.int32)
        place = owners.take(v << OWNER_BITS | u) + by_column + by_row
        place += carried[0] + carried[1] * strides[1]
        # Hash each cell in view once, then look its bytes up for every pixel.
        first, second = (words((p * i + q * j) % frame.cells) for p, q in frame.identify)
        keys, cpu = stream_keys(plane.seeds, CELL_STREAM), torch.device("cpu")
        values = unit_range(hashed_bytes(keys, first, second, CELL_CHANNELS, cpu))
        tables = values.movedim(1, -1).flatten(1, 2).numpy()
        found = np.stack([table.take(own, 0) for table, own in zip(tables, place, strict=True)])
        return torch.from_numpy(found).to(self.pattern.device).movedim(-1, 1)
