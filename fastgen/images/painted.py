"""Masks, guides and labels, as people save them.

Transparency has one rule: where a picture is clear, or is still a copy of the photograph, nothing
is painted. Only a splat map's alpha is a paint of its own.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fastgen.errors import FileError
from fastgen.images.decoders.decoded import Array
from fastgen.images.read import ImageSource, Levels, read_levels
from fastgen.images.resample import reduced_size, resized_channel

# Shares of a mask's strongest mark: a mark holds a firm pixel, and reaches as far as it is faint.
FAINT, FIRM = 0.02, 0.2
# Values number objects, and each is a mark, if they stay under this share of white, or are so few.
LABELS, FEW_LABELS = 0.15, 8
# A mask may be inverted if it marks the first share of the area, or half and that of the border.
MOST_AREA, MOST_BORDER = 0.75, 0.6
# The share of a copy that still has the photograph's detail, and the side at which it is compared.
COPIED, COMPARED_SIDE = 0.1, 1024


class Painted(NamedTuple):
    """`colours` (H, W, 3) are in [0, 1], and `cover` (H, W) is how much of them is painted.
    `over_copy` marks are the paint on a copy of the photograph, and what is erased from it."""

    name: str
    sources: tuple[str, ...]
    colours: Array
    cover: Array | None = None
    over_copy: Array | None = None

    def on(self, ground: Array) -> Array:
        """Its colours over that one."""
        if self.cover is None:
            return self.colours
        return np.asarray(ground + (self.colours - ground) * self.cover[..., None], np.float32)


def read_painted(source: ImageSource, photograph: Levels | None = None) -> Painted:
    """It may have any size, but must have the shape of a `photograph` that it belongs to."""
    levels = read_levels(source, colour=True, painted=True)
    levels.check_range()
    colours, alpha = _rgb(levels, levels.size)
    painted = partial(Painted, levels.name, (levels.identity,) if levels.identity else ())
    if photograph:
        photograph.check_shape(levels.name, levels)
        if (strokes := _strokes_on_copy(levels, photograph)) is not None:
            cover = resized_channel(strokes, levels.size) > 0.5
            marks = cover if alpha is None else _with_erased(cover, alpha, photograph)
            return painted(colours, cover, marks)
    if alpha is None or not alpha.any() or _is_splat_map(colours, alpha):
        return painted(colours)
    return painted(colours, alpha / alpha.max())


def marks_of(mask: Painted) -> Array:
    """Booleans (H, W), of which some are true."""
    marks = _marks(_strength(mask)) if mask.over_copy is None else mask.over_copy
    name = f"the mask {mask.name}" if mask.sources else "the mask"
    if not marks.any():
        raise FileError(f"{name} marks nothing; paint the part white on black")
    painted_on_copy = mask.over_copy is not None and mask.cover is not None and mask.cover.any()
    if _surrounds(marks) and not painted_on_copy:
        raise FileError(
            f"{name} marks {marks.mean():.0%} of the picture, so it may be inverted; "
            "paint the part white on black or, to mark that much, over a copy of the photograph"
        )
    return marks


def _strength(mask: Painted) -> Array:
    """How far each pixel stands out from the mask's ground."""
    if mask.cover is not None and (mask.cover < 0.5).any():
        brightest = mask.colours.max(2)
        solid = brightest[mask.cover > 0.9]
        black, light = (np.mean(one) > FAINT / 20 for one in (solid < FIRM, solid >= FIRM))
        if not light and _surrounds(mask.cover > 0.5):  # a hole in a black sheet
            return np.asarray(1 - mask.cover)
        whitish = (mask.colours.min(2)[mask.cover > 0.9] > 1 - FIRM).any()
        if not (black and light and (whitish or _surrounds(mask.cover > 0.5))):
            return mask.cover
    colours = mask.on(np.zeros(3))
    few = colours[:: len(colours) // 256 + 1, :: colours.shape[1] // 256 + 1].reshape(-1, 3)
    shades = few.sum(1)
    darkest = np.median(few[shades <= shades.min() + FAINT * np.ptp(shades)], 0)
    ground = darkest if darkest.max() < 0.5 else np.median(few, 0)
    return np.asarray(abs(colours - ground.astype(np.float32)).max(2))


def _marks(strength: Array) -> Array:
    """A soft brush's faint rim counts, and a JPEG's specks do not."""
    peak = strength.max()
    if peak < LABELS or len(np.unique(strength[strength > 0])) <= FEW_LABELS:
        return np.asarray(strength > 0)
    faint = min(FAINT * peak + 3 * np.median(strength), FIRM * peak)  # the ground may have a grain
    return reaching(strength > faint, strength > FIRM * peak)


def reaching(faint: Array, firm: Array) -> Array:
    """The connected parts of `faint` that hold something `firm`."""
    parts, count = ndimage.label(faint)
    kept = np.bincount(parts[faint & firm], minlength=count + 1) > 0
    return np.asarray(kept[parts])


def _surrounds(marks: Array) -> bool:
    border = np.concatenate([marks[[0, -1]].ravel(), marks[:, [0, -1]].ravel()])
    return bool(marks.mean() > (0.5 if border.mean() > MOST_BORDER else MOST_AREA))


def _is_splat_map(colours: Array, alpha: Array) -> bool:
    """Its four channels share out one weight, so colours show only where alpha does not."""
    weights = colours.sum(2)
    return bool((weights + alpha < 1.2).mean() > 0.9 and (weights > 0.5).mean() > FAINT)


def _strokes_on_copy(levels: Levels, photograph: Levels) -> Array | None:
    """Booleans at some size; None unless it is a copy of the photograph."""
    size = reduced_size(*min(levels.size, photograph.size), COMPARED_SIDE)
    (copy, alpha), (original, _) = _rgb(levels, size), _rgb(photograph, size)
    seen = np.ones(size[::-1], bool) if alpha is None else alpha > 1 - FAINT
    own, wanted = (ndimage.gaussian_filter(one.mean(2), 1) for one in (copy, original))
    mean = partial(ndimage.uniform_filter, size=7)
    detail, error = (mean((one - mean(one)) ** 2) for one in (wanted, own - wanted))
    alike = seen & (error < 0.3 * detail) & (detail > 1e-7) & (abs(own - wanted) < 0.12)
    if alike.sum() <= COPIED * seen.sum():
        return None
    # The program that saved it may have converted its colours, or dropped their profile.
    known = np.dstack([original, np.ones_like(own)])
    fit = np.linalg.lstsq(known[alike][::7], copy[alike][::7], 1e-4)[0]
    gaps = np.minimum(*(abs(copy - one).max(2) for one in (original, known @ fit))) * seen
    gaps, noise = ndimage.median_filter(gaps, 3), np.quantile(gaps[alike], 0.9)
    strokes = reaching(gaps > FAINT + 2 * noise, gaps > 0.1 + 3 * noise)
    # Here and there a stroke has the colour of what it covers.
    return np.asarray(ndimage.grey_closing(strokes, 5))


def _with_erased(strokes: Array, alpha: Array, photograph: Levels) -> Array:
    """The photograph's own gaps count only if its copy marks nothing else."""
    own = _rgb(photograph, alpha.shape[::-1])[1]
    marks: Array = strokes | (alpha + FAINT < (1 if own is None else own))
    return marks if marks.any() else alpha + FAINT < 1


def _rgb(levels: Levels, size: tuple[int, int]) -> tuple[Array, Array | None]:
    """Colours (H, W, 3) and any alpha (H, W)."""
    pixels = levels.pixels(partial(resized_channel, size=size))
    colours, alpha = (pixels, None) if levels.alpha is None else (pixels[:-1], pixels[-1])
    return np.broadcast_to(colours.transpose(1, 2, 0), (*size[::-1], 3)), alpha
