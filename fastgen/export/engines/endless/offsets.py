"""Corner tiles as one RGBA picture. templates/lookup.glsl says what its bytes hold."""

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.canvas.atlas import Picture
from fastgen.draw.canvas.corner_tiles import CornerTiles
from fastgen.export.engines.engines import LARGEST_SIDE

SEAM, NO_GAIN, STEPS_PER_DOUBLING = 128, 64, 64
# Importers repaint the colour under a nearly transparent alpha, so none is that low.
MOST_GAIN_STEPS = 40
UNSEEN_STEPS = 3  # between two cells: under 2%
GAMMA = 2.2


def offsets_picture(tiles: CornerTiles, picture: Picture) -> NDArray[np.uint8]:
    """(H, W, 4), with the tiles in rows and columns."""
    (width, height), gains = picture.size.tolist(), _gains(tiles, picture)
    x, y = tiles.offsets[..., 0] % width, tiles.offsets[..., 1] % height
    seams = _differs(x + LARGEST_SIDE * y, 0) | _differs(gains, UNSEEN_STEPS)
    parts = x, y, (x >> 8) + 16 * (y >> 8), gains + SEAM * seams
    cells = np.stack([one.astype(np.uint8) for one in parts], -1)
    rows, _, height, _, _ = cells.shape
    return cells.swapaxes(1, 2).reshape(rows * height, -1, 4)


def _gains(tiles: CornerTiles, picture: Picture) -> NDArray[np.int32]:
    """Engines hand a shader linear light, so what is added to the colour becomes a factor."""
    factors = 1 + tiles.shades / max(picture.grey(picture.reduced(picture.level)).mean(), 1 / 255)
    steps = np.rint(STEPS_PER_DOUBLING * GAMMA * np.log2(factors.clip(0.5)))
    return np.asarray(NO_GAIN + steps.clip(-MOST_GAIN_STEPS, MOST_GAIN_STEPS), np.int32)


def _differs(values: NDArray[np.int32], tolerance: int) -> NDArray[np.bool_]:
    """Whether a cell (N, N, h, w) is unlike any of the next three, with which it is blended."""
    height, width = values.shape[2:4]
    wide = np.pad(values, [(0, 0), (0, 0), (0, 1), (0, 1)], "edge")
    nexts = (wide[:, :, y : y + height, x : x + width] for y, x in ((0, 1), (1, 0), (1, 1)))
    return np.asarray(np.any([abs(one - values) > tolerance for one in nexts], 0))
