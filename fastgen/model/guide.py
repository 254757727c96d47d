"""The lattice guide: a regular texture's periodic part as a function of plane coordinates.

Two channels repeat the exemplar's mean cell. Two more hold noise that is constant over each
cell, which lets a generator make one whole brick dark. Each seed shifts the lattice.
Part of the model format, its constants included.
"""

import math
from typing import NamedTuple

import numpy as np
import torch
import torch.nn.functional as F
from numpy.typing import NDArray
from torch import Tensor, nn

from fastgen.model.lattice import CYCLE, PHASE_BITS, Lattice
from fastgen.model.noise import Words, hashed_bytes, stream_keys, unit_range, words
from fastgen.model.windows import Indices, Plane, Window, indices

PATTERN_CHANNELS = CELL_CHANNELS = 2
GUIDE_CHANNELS = PATTERN_CHANNELS + CELL_CHANNELS
OWNER_BITS = 6
OWNER_SIDE = 2**OWNER_BITS
# Owners are found from phases of this many bits, so that two and their carries fill one word.
PLACE_BITS = 15
MAX_PATTERN_SIDE = 512
# Noise streams, far from those of the joins: the two shifts, then the cells' noise.
SHIFT_STREAMS, CELL_STREAM = (1000, 1001), 1002

Places = NDArray[np.int32]


class Frame(NamedTuple):
    """A lattice on one plane. Cells whose `identify @ cell` agree modulo `cells` are one cell."""

    steps: Indices
    identify: Indices
    cells: tuple[int, int]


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
        offsets = owner.cpu().numpy().astype(np.int64)
        self.owner_offsets = offsets.reshape(2, -1)
        # Over 2 x 2 cells, so that a column's place in a cell can be added to a row's.
        carries = np.indices((2 * OWNER_SIDE, 2 * OWNER_SIDE))[::-1] // OWNER_SIDE
        wide = (np.tile(offsets, (2, 2)) + carries).reshape(2, -1)
        self.owner_range = int(wide.min()), int(wide.max())
        self.wide_owners = (wide - wide.min()).astype(np.int32)
        self._tables: dict[tuple[int, torch.device], Tensor] = {}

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
        if (key := (level, self.pattern.device)) not in self._tables:
            self._tables[key] = self._table(level)
        return self._tables[key]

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
            laps = math.gcd(a, b) or (1 if all(periods) else CYCLE)
            return Frame(steps, np.diag([1, 0]), (laps, 1))
        if all(periods):
            return Frame(steps, np.array([[d, -b], [-c, a]]), (abs(a * d - b * c) or 1,) * 2)
        return Frame(steps, *_around_a_cylinder(a + b, c + d))

    def _phases(
        self, frame: Frame, plane: Plane, window: Window, level: int
    ) -> tuple[Indices, Indices]:
        """A phase (2, B, H, W) is the sum of a part for each column and one for each row."""
        y, x = (
            axis.middle_pixel(indices(span), level)
            for axis, span in zip(plane.axes, window, strict=True)
        )
        shifts = np.stack([stream_keys(plane.seeds, stream) for stream in SHIFT_STREAMS])
        across = frame.steps[:, 0, None, None, None] * x
        return across, frame.steps[:, 1, None, None, None] * y[:, None] + shifts[..., None, None]

    def draw_cell_noise(self, plane: Plane, window: Window, level: int) -> Tensor:
        """(B, 2, H, W), on a window of `level`."""
        frame = self.frame(plane)
        across, down = self._phases(frame, plane, window, level)
        owners = (self._owners(across[:, 0], down[:, index]) for index in range(len(plane.seeds)))
        keys = stream_keys(plane.seeds, CELL_STREAM)[:, None]
        each = [_cell_noise(key, frame, *own) for key, own in zip(keys, owners, strict=True)]
        cell_noise = torch.stack(each) if len(each) > 1 else each[0][None]
        return cell_noise.to(self.pattern.device).movedim(-1, 1)

    def draw_pattern(self, plane: Plane, window: Window, level: int) -> Tensor:
        """(B, 2, H, W), on a window of `level`."""
        across, down = self._phases(self.frame(plane), plane, window, level)
        table = self.table(level)
        columns, rows = (
            torch.from_numpy(part % CYCLE / CYCLE - 0.5).to(table) for part in (across, down)
        )
        grid = (columns + rows).movedim(0, -1)
        # CPU threads share out only the batch; cuDNN would copy the table for each of its items.
        parts = grid.flatten(0, 1)[:, None] if table.is_cpu else grid
        pattern = F.grid_sample(table.expand(len(parts), -1, -1, -1), parts, align_corners=True)
        return pattern.transpose(0, 1).reshape(-1, *grid.shape[:3]).transpose(0, 1)

    def _owners(self, across: Indices, down: Indices) -> tuple[Indices, Indices, Places]:
        """A block of cells i (1, n) by j (m, 1), and the place in it (H, W) of each pixel's."""
        whole = [part >> PHASE_BITS for part in (across, down)]
        firsts = [part.min((1, 2), keepdims=True) for part in whole]
        low = (firsts[0] + firsts[1]).ravel() + self.owner_range[0]
        high = whole[0].max((1, 2)) + whole[1].max((1, 2)) + self.owner_range[1]
        i, j = (np.arange(a, b + 1) for a, b in zip(low, high, strict=True))
        strides = np.array([1, len(i)], np.int32)
        places = (strides @ self.wide_owners).take(_owner_entries(across, down))
        for part, first in zip(whole, firsts, strict=True):
            places += ((part - first).T @ strides).T.astype(np.int32)
        return i[None], j[:, None], places


def _around_a_cylinder(i: int, j: int) -> tuple[Indices, tuple[int, int]]:
    """`identify` and `cells` where one lap crosses (i, j) cells: count along it, and across it."""
    if not (laps := math.gcd(i, j)):
        return np.eye(2, dtype=np.int64), (CYCLE, CYCLE)
    i, j = i // laps, j // laps
    u = pow(i, -1, abs(j)) if j else i  # u i + v j = 1
    return np.array([[u, (1 - u * i) // j if j else 0], [-j, i]]), (laps, CYCLE)


def _owner_entries(across: Indices, down: Indices) -> Words:
    """Each pixel's entry (H, W) in an owner table of 2 x 2 cells."""
    fractions = (words(part) >> PHASE_BITS - PLACE_BITS for part in (across, down))
    column, row = (u | v << 16 for u, v in fractions)
    spare = PLACE_BITS - OWNER_BITS
    both: Words = column + row
    both &= (2 * OWNER_SIDE - 1 << spare) * 0x10001
    both *= 1 + 2**spare  # a copy of the lower number lands just below the upper one
    both >>= 2 * spare
    return both


def _cell_noise(key: Words, frame: Frame, i: Indices, j: Indices, places: Places) -> Tensor:
    """(H, W, 2). Each cell in view is hashed once, then looked up for its pixels."""
    first, second = (
        words((p * i + q * j) % count)
        for (p, q), count in zip(frame.identify, frame.cells, strict=True)
    )
    values = unit_range(hashed_bytes(key, first, second, CELL_CHANNELS, torch.device("cpu")))
    return torch.from_numpy(values[0].flatten(1).T.numpy().take(places, 0))
