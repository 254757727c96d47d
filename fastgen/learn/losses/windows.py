"""Cutting a picture into windows and merging them again, for the adaptive spectrum terms."""

from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

Size = tuple[int, int]


@dataclass(frozen=True)
class WindowGrid:
    """Windows in reading order. Every size is (height, width)."""

    size: Size
    window: Size
    tops: tuple[int, ...]
    lefts: tuple[int, ...]

    @classmethod
    def covering(cls, size: Size, window: Size, step: Size) -> "WindowGrid":
        """Where the step does not divide the picture, the last window lies flush with its edge."""
        tops, lefts = (
            (*range(0, whole - part, stride), whole - part)
            for whole, part, stride in zip(size, window, step, strict=True)
        )
        return cls(size, window, tops, lefts)

    def __len__(self) -> int:
        return len(self.tops) * len(self.lefts)

    def moved_into(self, size: Size) -> "WindowGrid":
        """The same windows at the same relative positions in a picture of another size."""
        tops, lefts = (
            tuple(round(start * (whole - part) / max(starts[-1], 1)) for start in starts)
            for starts, whole, part in zip((self.tops, self.lefts), size, self.window, strict=True)
        )
        return replace(self, size=size, tops=tops, lefts=lefts)

    def slices(self) -> list[tuple[slice, slice]]:
        height, width = self.window
        return [
            (slice(top, top + height), slice(left, left + width))
            for top, left in product(self.tops, self.lefts)
        ]

    def cut(self, images: Tensor) -> Tensor:
        """From (B, C, H, W) to (B, windows, C, h, w)."""
        return torch.stack([images[..., rows, columns] for rows, columns in self.slices()], 1)

    def add_up(self, windows: Tensor) -> Tensor:
        """From (B, windows, C, h, w) to (B, C, H, W), summing where windows overlap."""
        total = windows.new_zeros(len(windows), windows.shape[2], *self.size)
        for (rows, columns), window in zip(self.slices(), windows.unbind(1), strict=True):
            total[..., rows, columns] += window
        return total


def gaussian_taper(size: Size) -> Tensor:
    """A bell that peaks at 1, with a standard deviation of a third of each side."""
    rows, columns = (torch.signal.windows.gaussian(n, std=n / 3) for n in size)
    return torch.outer(rows, columns)


def minimum_cut(errors: NDArray[np.floating]) -> NDArray[np.int64]:
    """The column, in each row, of the cheapest connected path down `errors` (thesis eq. 4.25)."""
    totals = np.pad(errors, ((0, 0), (1, 1)), constant_values=np.inf)
    for above, row in pairwise(totals):
        row[1:-1] += np.minimum(np.minimum(above[:-2], above[2:]), above[1:-1])
    path = [int(totals[-1].argmin())]
    for row in totals[-2::-1]:
        path.append(path[-1] - 1 + int(row[path[-1] - 1 : path[-1] + 2].argmin()))
    return np.array([column - 1 for column in reversed(path)])


def boundary_cut_masks(grid: WindowGrid, windows: Tensor) -> Tensor:
    """Masks (B, windows, 1, h, w) that give each pixel to exactly one window (thesis eq. 4.26)."""
    owners = np.stack([_quilt(grid, one) for one in windows.cpu().numpy()])
    owned = grid.cut(torch.from_numpy(owners)[:, None])
    return (owned == torch.arange(len(grid)).view(-1, 1, 1, 1)).to(windows)


def _quilt(grid: WindowGrid, windows: NDArray[np.floating]) -> NDArray[np.int64]:
    """Lay windows in reading order, each cut in along its left and its top overlap."""
    canvas, owner = np.zeros((windows.shape[1], *grid.size)), np.zeros(grid.size, np.int64)
    height, width = grid.window
    for index, ((rows, columns), window) in enumerate(zip(grid.slices(), windows, strict=True)):
        row, column = divmod(index, len(grid.lefts))
        errors = ((canvas[:, rows, columns] - window) ** 2).sum(0)
        taken = np.ones(grid.window, bool)
        if column and (overlap := grid.lefts[column - 1] + width - columns.start):
            taken &= np.arange(width) >= minimum_cut(errors[:, :overlap])[:, None]
        if row and (overlap := grid.tops[row - 1] + height - rows.start):
            taken &= np.arange(height)[:, None] >= minimum_cut(errors[:overlap].T)
        np.copyto(canvas[:, rows, columns], window, where=taken)
        owner[rows, columns][taken] = index
    return owner
