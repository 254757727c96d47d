"""Whether a picture (C, H, W) already tiles."""

from torch import Tensor

from fastgen.model.mosaic.spec import Tiles

# The step across the wrapped edge, over the steps beside it.
LARGEST_STEP = 1.3


def edges_meet(*pictures: Tensor) -> Tiles:
    """Along x and along y, in all of them. A reduction shows a step that the grain hides."""
    return all(_rows_meet(one.mT) for one in pictures), all(map(_rows_meet, pictures))


def _rows_meet(pixels: Tensor) -> bool:
    steps = pixels[:, [-3, -2, -1, 0, 1, 2]].diff(dim=1).abs().mean((0, 2))
    return bool(steps[2] <= LARGEST_STEP * steps[[0, 1, 3, 4]].max())
