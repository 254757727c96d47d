"""The crops of an exemplar that targets are computed from."""

from itertools import product

import torch
from torch import Tensor

ENOUGH_CROPS, MOST_CROPS = 28, 64
JITTER = 10


def covering_crops(exemplar: Tensor, height: int, width: int) -> Tensor:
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
    corners = corners[torch.randperm(len(corners), generator=random)[:MOST_CROPS]]
    rows, columns = size.tolist()
    return torch.stack([exemplar[:, y : y + rows, x : x + columns] for y, x in corners.tolist()])
