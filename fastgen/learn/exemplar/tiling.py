"""Whether a picture (C, H, W) already tiles."""

from torch import Tensor

# The step across the wrapped edge, over the steps beside it.
LARGEST_STEP = 1.3


def edges_meet(pixels: Tensor) -> bool:
    for lines in (pixels, pixels.mT):
        steps = lines[:, [-3, -2, -1, 0, 1, 2]].diff(dim=1).abs().mean((0, 2))
        if steps[2] > LARGEST_STEP * steps[[0, 1, 3, 4]].max():
            return False
    return True
