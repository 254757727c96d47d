"""The crops of an exemplar that targets are computed from."""

from itertools import product

import torch
import torch.nn.functional as F
from torch import Tensor

ENOUGH_CROPS, MOST_CROPS = 28, 64
MOST_PIXELS = 2**21  # in all crops, whose features are held at once
JITTER = 10
CLEAREST_SHARE, MOST_CORNERS_A_SIDE = 0.2, 256


def clear_corners(ignored: Tensor, height: int, width: int) -> Tensor:
    """The corners (N, 2), y then x, of the windows that hold nothing `ignored` (H, W).

    If those are few, it is the ones that hold least; they show other parts of the exemplar there.
    """
    sums = F.pad(
        ignored.cpu().cumsum(0, dtype=torch.int32).cumsum(1, dtype=torch.int32), (1, 0, 1, 0)
    )
    y, x = (
        torch.arange(0, whole - side + 1, -(-whole // MOST_CORNERS_A_SIDE))
        for whole, side in zip(ignored.shape, (height, width), strict=True)
    )
    rows = sums[y + height] - sums[y]
    counts = (rows[:, x + width] - rows[:, x]).ravel()
    return torch.cartesian_prod(y, x)[counts <= counts.double().quantile(CLEAREST_SHARE)]


def covering_crops(
    exemplar: Tensor, height: int, width: int, ignored: Tensor | None = None
) -> Tensor:
    """Crops (K, C, h, w), at most `height` x `width`, that cover an exemplar (C, H, W) evenly.

    They have the size of the pictures to be scored, so a network's padding affects both alike.
    Random crops would favour the middle; these are a tiling, repeated with small offsets.
    """
    random = torch.Generator().manual_seed(0)
    whole = torch.tensor(exemplar.shape[1:])
    size = whole.minimum(torch.tensor([height, width]))
    starts = [
        torch.linspace(0, n - side, -(-n // side)).round().long().tolist()
        for n, side in zip(whole.tolist(), size.tolist(), strict=True)
    ]
    tiling = torch.tensor(list(product(*starts)))
    # Crops of nearly the whole picture are costly and all alike, so they get fewer rounds.
    rounds = max(min(ENOUGH_CROPS // len(tiling), 3 * int(whole.prod() // size.prod()) - 2), 1)
    offsets = torch.randint(-JITTER, JITTER + 1, (rounds, *tiling.shape), generator=random)
    offsets[0] = 0
    corners = (tiling + offsets).clamp_min(0).minimum(whole - size).flatten(0, 1)
    rows, columns = size.tolist()
    count = min(len(corners), MOST_CROPS, max(MOST_PIXELS // (rows * columns), 1))
    if ignored is not None:
        corners = clear_corners(ignored, rows, columns)
    corners = corners[torch.randperm(len(corners), generator=random)[:count]]
    return torch.stack([exemplar[:, y : y + rows, x : x + columns] for y, x in corners.tolist()])
