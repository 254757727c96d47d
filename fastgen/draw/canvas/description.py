"""A short description of each position of an atlas, and what a seam between two of them costs."""

from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from fastgen.draw.canvas.atlas import Atlas, Flags, Floats
from fastgen.draw.canvas.canvas import shows
from fastgen.draw.canvas.features import (
    Features,
    Smoothness,
    band_passed,
    blurred,
    colour_metric,
    principal,
    sampled,
    waves,
)
from fastgen.draw.canvas.mortar import Mortar
from fastgen.model.windows import Indices, Points

Whole = TypeVar("Whole", bound=Any)  # an array of integers, or one in a kernel

CHANNELS, UNIT = 8, 24  # of a description, and the int8 value of a deviation of 1
# A texel is described at up to 2**FINER positions a side, so that a step of one pixel shows.
FINER = 2
SCALE, UNRELATED = 256, 2 * UNIT**2  # a cost of 1, and the usual squared difference
# Of a seam: its cost even in mortar, the constant beside the squared difference, and its limit.
LEAST_COST, CONSTANT, MOST_COST = SCALE // 20, 3 * UNRELATED // 10, 200 * SCALE
# Squared differences: that cannot be seen, and that costs half as much as any in fusing two stones.
UNSEEN, HALF_FUSING = 6, UNRELATED // 10
# What fusing costs where the two sides' tones agree, and the most that their gap adds to that.
FUSING_COST, WIDEST_GAP = 3, 48
# Tones are blurred over so many texels. Their deviation, and that of the noise in them.
TONE_RADIUS, TONE_UNIT, TONE_NOISE = 2, 14, 28
RAGGED, RAGGED_SHARE = 6, 1 / 32  # of an edge: in texels, and of the picture, whichever is less
# In texels: the limits of a stone's width, and the scale beyond which only the light changes.
NARROWEST_STONE, WIDEST_STONE, LIGHT_RADIUS = 6, 28, 24


def seam_cost(
    least: Any, squares: Whole, smooth: Whole, other_smooth: Whole, tone: Whole, other_tone: Whole
) -> Whole:
    """Of changing from one position to another; 0 if they look the same. It is whole numbers, so
    that a kernel gets the same. `least` is the lesser of two.

    It is their squared difference plus a constant, times the smoothness of the smoother one: so
    cuts follow the mortar. Where both are smooth, two stones would fuse, and that costs far more
    unless they are alike. It costs least along the winding lines on which their tones agree, so a
    cut that finds no mortar is not straight, and leaves no step.
    """
    rougher, gap = least(smooth, other_smooth), tone + other_tone - 2 * least(tone, other_tone)
    trimming = (squares + CONSTANT) * (smooth + other_smooth - rougher) // UNRELATED
    solid = rougher * least(rougher, SCALE) // SCALE  # the edge of a thin joint is half smooth
    fusing = (FUSING_COST + least(gap, WIDEST_GAP)) * solid * squares // (squares + HALF_FUSING)
    seen = least(trimming + fusing, MOST_COST) * least(squares, UNSEEN) // UNSEEN
    cost: Whole = seen + LEAST_COST * least(gap, 1)
    return cost


class Description:
    """All pictures are described in the terms of the first."""

    def __init__(self, atlas: Atlas) -> None:
        self.atlas, self.level = atlas, max(atlas.level - FINER, 0)
        self.barred, reach = _ragged(atlas), 2 ** (atlas.level - self.level)
        pixels = [one.reduced(self.level) for one in atlas.pictures]
        metric = colour_metric(pixels[0], atlas.pictures[0])
        features = [
            Features.of(maps, metric, reach, one.tiles)
            for maps, one in zip(pixels, atlas.pictures, strict=True)
        ]
        some, gains = sampled(features[0].vectors), features[0].gains()
        variances, axes = principal(some * gains, CHANNELS)
        axes *= gains[:, None] * UNIT / max(variances.sum(), 1e-3) ** 0.5
        middle, smoothness = some.mean(0) @ axes, Smoothness(features[0])
        codes = [np.rint(one.vectors @ axes - middle).clip(-127, 127) for one in features]
        self.texels = codes[0][::reach, ::reach].copy()
        words = [one.astype(np.int8).view(np.int64)[..., 0] for one in codes]
        self.codes = atlas.laid_out(words, self.level)
        smooth = [np.minimum(SCALE * smoothness.of(one), 2**15 - 1) for one in features]
        self.smooth = atlas.laid_out([one.astype(np.int16) for one in smooth], self.level)
        self.tones = atlas.laid_out([_tones(one) for one in features], self.level)

    def index(self, positions: Points) -> Points:
        return self.atlas.index(positions, self.level)

    def is_barred(self, positions: Points) -> Flags:
        barred: Flags = self.barred.take(self.atlas.index(positions, self.atlas.level), mode="clip")
        return barred

    def of(self, index: Points) -> Floats:
        """(..., CHANNELS), whose variances add up to UNIT squared."""
        return self.codes.take(index, mode="clip")[..., None].view(np.int8).astype(np.float32)

    def smoothness(self, positions: Points) -> Floats:
        return np.asarray(self.smooth.take(self.index(positions), mode="clip") / np.float32(SCALE))

    def stones(self, positions: Points) -> Flags:
        """Those that show a stone, in a picture that has `joints`."""
        assert self.joints
        return (self.smoothness(positions) >= self.joints.limit) & shows(positions)

    def difference(self, first: Points, second: Points) -> Indices:
        """Squared, between two positions that are each an `index`."""
        gaps = self.of(first) - self.of(second)
        return np.asarray((gaps * gaps) @ np.ones(CHANNELS, np.float32), np.int64)

    def cost(self, first: Points, second: Points) -> Indices:
        """The `seam_cost` between two positions that are each an `index`."""
        both = first, second
        values = (one.take(at, mode="clip") for one in (self.smooth, self.tones) for at in both)
        squares = self.difference(first, second)
        return seam_cost(np.minimum, squares, *(one.astype(np.int64) for one in values))

    @property
    def mortar(self) -> Mortar | None:
        """For grouting. On a lattice joints meet and do not cross, so none is needed."""
        return None if self.atlas.pictures[0].is_ruled else self.joints

    @cached_property
    def joints(self) -> Mortar | None:
        reach = 2 ** (self.atlas.level - self.level)
        smooth = self.smooth[::reach, ::reach] / np.float32(SCALE)
        return Mortar.of(smooth, self.barred, self.atlas.level)

    @cached_property
    def oddness(self) -> Floats:
        """How much each texel (H, W, 1) stands out from the first picture; 1 on average."""
        tiles, colours = self.atlas.pictures[0].tiles, self.texels[..., :3]
        near, far = (np.square(blurred(colours, radius, tiles)).sum(2) for radius in (1, 5))
        near, far = ((one / (one.mean() + 1e-3)) ** 1.5 for one in (near, far))
        odd = blurred(near + far, 2, tiles)
        return self.atlas.laid_out([odd[..., None] / (odd.mean() + 1e-3)], self.atlas.level)

    @cached_property
    def stone_width(self) -> int:
        """In texels: twice the distance over which the first picture's colours are related."""
        maps = self.texels[..., :3]
        maps = maps - blurred(maps, LIGHT_RADIUS, self.atlas.pictures[0].tiles)
        power = (abs(fft.rfft2(maps, axes=(0, 1))) ** 2).sum(2)
        related = fft.irfft2(power, maps.shape[:2])
        lines = (related[0], related[:, 0])
        width = sum(int((line[: len(line) // 2] <= 0.02 * line[2]).argmax()) for line in lines)
        return min(max(width, NARROWEST_STONE), WIDEST_STONE)


def _ragged(atlas: Atlas) -> Flags:
    """What is barred, and a wavy rim. A piece often grows until it meets the picture's edge."""
    barred, picture = atlas.barred(), atlas.pictures[0]
    depth = min(RAGGED, RAGGED_SHARE * picture.size.min() / 2**atlas.level) * (not picture.is_ruled)
    rim = depth * (0.5 + 0.3 * waves(barred.shape, TONE_RADIUS)).clip(0, 1)
    return np.asarray(ndimage.distance_transform_edt(~barred) <= rim)


def _tones(features: Features) -> NDArray[np.int8]:
    """The noise keeps them from agreeing all over a flat part, or along a straight grain."""
    (height, width), reach = features.contrast.shape, features.reach
    own = band_passed(features.colours[::reach, ::reach, 0], TONE_RADIUS, features.tiles)
    tones = (TONE_UNIT * own + TONE_NOISE * waves(own.shape, TONE_RADIUS)).clip(-127, 127)
    return tones.astype(np.int8).repeat(reach, 0).repeat(reach, 1)[:height, :width]
