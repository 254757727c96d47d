"""Random crops of an exemplar for a flow layer to denoise."""

from typing import NamedTuple

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor, nn

from fastgen.draw.tensors.functional import pattern, sent
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.exemplar.tiling import edges_meet
from fastgen.model.guide import PATTERN_CHANNELS, Guide
from fastgen.model.operations import Pattern

# Crops are cut up to this many levels finer and then reduced, so each one has new pixels.
FINER = 2
# Crops that are stretched by up to this factor are harder to learn by heart.
STRETCH = 1.2


class Crops(NamedTuple):
    """`pixels` (B, C, h, w) on [-1, 1], where they are `kept` (B, 1, h, w), and any lattice's
    pattern (B, 2, h / 2, w / 2)."""

    pixels: Tensor
    kept: Tensor
    given: list[Tensor]


class Cropper(nn.Module):
    """At `level` of the whole `exemplar`. All its pixels are shown about equally often."""

    pixels: Tensor

    def __init__(
        self, exemplar: Exemplar, level: int, guide: Guide | None, stretches: bool = False
    ) -> None:
        super().__init__()
        self.level, self.finer, self.guide = level, min(level, FINER), guide
        # Only finer pixels can be stretched smoothly, and a lattice must keep its period.
        self.stretch = STRETCH if stretches and self.finer == FINER and not guide else 1
        source = exemplar.halved(level - self.finer)
        kept = torch.ones_like(source.pixels[0]) if source.ignored is None else ~source.ignored
        # Across the edge a lattice's phase would jump.
        self.wraps = not guide and all(
            edges_meet(source.pixels, reduced(source.pixels[None], 4)[0])
        )
        planes = [_low_pass(one, 2**self.finer, self.wraps) for one in (*source.pixels, kept)]
        self.register_buffer("pixels", torch.stack(planes, 2), persistent=False)

    def forward(self, count: int, size: tuple[int, int], random: torch.Generator) -> Crops:
        height, width, _ = self.pixels.shape
        rows = self._spans(count, size[0], height, random)
        columns = self._spans(count, size[1], width, random)
        cells = rows[:, :, None] * width + columns[:, None]
        both = F.embedding(sent(cells, self.pixels.device), self.pixels.flatten(0, 1)).movedim(3, 1)
        pairs = zip(rows, columns, strict=True)
        given = (
            [torch.cat([self._pattern(self.guide, *one) for one in pairs])] if self.guide else []
        )
        return Crops(2 * both[:, :-1] - 1, both[:, -1:].clamp(0, 1), given)

    def _spans(self, count: int, length: int, whole: int, random: torch.Generator) -> Tensor:
        """A crop that would reach over the edge moves inside, which makes up for the few that hold
        a pixel there."""
        stretch = self.stretch ** (2 * torch.rand(count, 1, generator=random) - 1)
        step = (2**self.finer * stretch).clamp_max(whole / length)
        places: Tensor = (torch.arange(length) * step).round().long()
        starts = torch.randint(whole, (count, 1), generator=random) - places[:, length // 2, None]
        inside = starts.clamp_min(0).minimum(whole - 1 - places[:, -1:])
        return (places + (starts if self.wraps else inside)) % whole

    def _pattern(self, guide: Guide, rows: Tensor, columns: Tensor) -> Tensor:
        steps = np.zeros((2, 2), np.int64)
        steps[: len(guide.lattice.steps)] = guide.lattice.steps
        x, y = (one[1::2].numpy() << self.level - self.finer for one in (columns, rows))
        op = Pattern(level=self.level + 1, channels=PATTERN_CHANNELS, guide=guide)
        return pattern(op, (steps[:, :1] * x, steps[:, 1:] * y), self.pixels.device)


def _low_pass(plane: Tensor, factor: int, wraps: bool) -> Tensor:
    """(H, W), of which every `factor`th pixel, from any start, gives it `reduced`."""
    plane = plane.float()
    if factor == 1:
        return plane
    # The taps of the reduction are its answers to impulses.
    impulses = torch.eye(7 * factor)[None, :, None].expand(-1, -1, factor, -1)
    margin = 3 * factor // 2
    taps = reduced(impulses, factor)[0, margin:-margin, 0, 3].tolist()
    sides = [margin, len(taps) - 1 - margin] * 2
    plane = F.pad(plane[None], sides, "circular" if wraps else "replicate")[0]
    for _ in range(2):
        rows = len(plane) - len(taps) + 1
        total = torch.zeros_like(plane[:rows])
        for start, tap in enumerate(taps):
            total.add_(plane[start : start + rows], alpha=tap)
        plane = total.T
    return plane


def reduced(pictures: Tensor, factor: int) -> Tensor:
    if factor == 1:
        return pictures
    return F.interpolate(pictures, scale_factor=1 / factor, mode="bicubic", antialias=True)
