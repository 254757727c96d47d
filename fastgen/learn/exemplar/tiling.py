"""Whether a picture (C, H, W) already tiles."""

import torch
from torch import Tensor

from fastgen.learn.exemplar.compact import as_floats
from fastgen.model.mosaic.spec import Tiles

# The step across the wrapped edge, over the steps beside it.
LARGEST_STEP = 1.3
SAME_STEP, SAMPLES = 0.35, 256


def edges_meet(*pictures: Tensor) -> Tiles:
    """Along x and along y, in all of them. A reduction shows a step that the grain hides."""
    return all(_rows_meet(one.mT) for one in pictures), all(map(_rows_meet, pictures))


def _rows_meet(pixels: Tensor) -> bool:
    steps = (
        torch.cat([as_floats(pixels[:, -3:]), as_floats(pixels[:, :3])], 1)
        .diff(dim=1)
        .abs()
        .mean((0, 2))
    )
    return bool(steps[2] <= LARGEST_STEP * steps[[0, 1, 3, 4]].max()) or _is_a_line(pixels)


def _is_a_line(pixels: Tensor) -> bool:
    """Whether the step across the edge is also taken inside, all along it and either way round.
    It is then one side of a joint or a frame."""
    few = as_floats(pixels[:, :, :: 1 + pixels.shape[2] // SAMPLES])
    across, inside = few[:, :1] - few[:, -1:], few.diff(dim=1)
    gaps = ((inside - sign * across).abs().mean((0, 2)).min() for sign in (1, -1))
    return bool(min(gaps) < SAME_STEP * across.abs().mean())
