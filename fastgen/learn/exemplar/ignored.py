"""The parts of an exemplar that a mask leaves out."""

import numpy as np
from torch import Tensor

from fastgen.images.decoders.decoded import Array
from fastgen.images.read import Levels
from fastgen.images.resample import REACH, Resample

SHIFTS_TRIED, PIXELS_TRIED = 48, 1024


def white_parts(mask: Levels) -> Array:
    """Booleans (H, W): where a mask is nearer white than black, and not transparent."""
    colours = mask.array if mask.alpha is None else mask.array[..., :-1]
    white: Array = colours.mean(2, dtype=np.float32) >= mask.white / 2
    return white if mask.alpha is None else white & (mask.alpha >= mask.white / 2)


def touched(white: Array, resample: Resample) -> Array:
    """Every pixel of the resampled picture into which some of `white` (H, W) is mixed."""
    from scipy import ndimage

    grown: Array = ndimage.maximum_filter(resample(white) > 1e-3, 2 * REACH - 1)
    return grown


def fill_ignored(pixels: Tensor, ignored: Tensor) -> None:
    """In place: covers the `ignored` (H, W) of `pixels` (C, H, W) with shifted pieces of the rest.

    Each round takes the shift that covers the most, so the pieces are few and large.
    """
    kept, random = ~ignored.numpy(), np.random.default_rng(0)
    holes = np.argwhere(~kept).astype(np.int32)
    step = max(1, int(kept.sum()) // 2**16)
    donors = np.column_stack(np.divmod(np.flatnonzero(kept)[::step], kept.shape[1]))
    while len(holes):
        shifts = random.choice(donors, SHIFTS_TRIED) - random.choice(holes, SHIFTS_TRIED)
        tried = random.choice(holes, PIXELS_TRIED)
        best = shifts[_are_kept(tried + shifts[:, None], kept).sum(1).argmax()].astype(np.int32)
        covered = _are_kept(holes + best, kept)
        values, targets = pixels.numpy(), holes[covered]
        values[:, *targets.T] = values[:, *(targets + best).T]
        kept[*holes[covered].T] = True
        holes = holes[~covered]


def _are_kept(points: Array, kept: Array) -> Array:
    inside = points.clip(0, np.array(kept.shape, points.dtype) - 1)
    found: Array = kept[inside[..., 0], inside[..., 1]] & (inside == points).all(-1)
    return found
