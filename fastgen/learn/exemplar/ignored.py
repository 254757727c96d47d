"""The parts of an exemplar that a mask leaves out."""

import numpy as np
import torch
import torch.nn.functional as F
from scipy import ndimage
from torch import Tensor

from fastgen.errors import FileError
from fastgen.images.decoders.decoded import Array
from fastgen.images.resample import REACH, resized_channel
from fastgen.learn.exemplar.framing import Framing
from fastgen.learn.exemplar.settings import MIN_SIDE

SHIFTS_TRIED, PIXELS_TRIED = 48, 1024
# In deviations of the rest: how far a distinct mask's mean colour lies off, and a part like it.
DISTINCT, ALIKE = 0.5, 0.8
LIKENESS_SIDE = 128


def framed_marks(marks: Array, framing: Framing) -> Tensor | None:
    """Every pixel of the exemplar into which some of the `marks` (H, W) are mixed."""
    ignored = framing(marks) > 1e-3
    if framing.mixes_pixels(marks):
        ignored = ndimage.maximum_filter(ignored, 2 * REACH - 1)
    if (~ignored).sum() < min(MIN_SIDE**2, ignored.size // 2):
        raise FileError("the mask leaves too little of the exemplar")
    return torch.from_numpy(ignored) if ignored.any() else None


def lookalikes(colour: Tensor, ignored: Tensor) -> Array | None:
    """Booleans (H, W): the parts that stand out as the ignored ones do from their surroundings, by
    Fisher's discriminant. A masked patch of rust must not be replaced with another."""
    height, width = ignored.shape
    cell = max(min(height, width) // LIKENESS_SIDE, 1)
    *means, inside = F.avg_pool2d(torch.cat([colour, ignored[None]]), cell).numpy()
    colours, rest = np.reshape(means, (len(means), -1)), 1 - inside.ravel()
    colours = colours - np.average(colours, 1, rest, keepdims=True)
    around = ndimage.maximum_filter(inside, 9) - inside
    own = colours @ (inside / max(inside.sum(), 1) - around / max(around.sum(), 1)).ravel()
    axis = np.linalg.solve(np.cov(colours, aweights=rest) + 1e-4 * np.eye(len(own)), own)
    if (apart := np.sqrt(own @ axis)) < DISTINCT:
        return None
    scores = ndimage.gaussian_filter((axis @ colours * rest / apart).reshape(inside.shape), 2)
    return np.asarray(resized_channel(scores, (width, height)) > max(apart / 2, ALIKE))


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
