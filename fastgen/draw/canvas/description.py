"""A short description of each position of an atlas, and what a seam between two of them costs."""

from functools import cached_property

import numpy as np
from scipy import fft

from fastgen.draw.canvas.atlas import Atlas, Flags, Floats
from fastgen.draw.canvas.features import (
    Features,
    Smoothness,
    blurred,
    colour_metric,
    principal,
    sampled,
)
from fastgen.model.windows import Points

CHANNELS, UNIT = 8, 24  # of a description, and the int8 value of a deviation of 1
# A texel is described at up to 2**FINER positions a side, so that a step of one pixel shows.
FINER = 2
# Of a seam: its cost even in mortar, the constant beside the squared difference, and its limit.
LEAST_COST, CONSTANT, MOST_COST = 0.05, 0.3, 200.0
# What it costs at most to fuse two stones, and the squared difference that costs half of that.
FUSING_COST, HALF_FUSING = 8, 0.1
# In texels: the limits of a stone's width, and the scale beyond which only the light changes.
NARROWEST_STONE, WIDEST_STONE, LIGHT_RADIUS = 6, 28, 24


class Description:
    """All pictures are described in the terms of the first."""

    def __init__(self, atlas: Atlas) -> None:
        self.atlas, self.level = atlas, max(atlas.level - FINER, 0)
        self.barred, reach = atlas.barred(), 2 ** (atlas.level - self.level)
        pixels = [one.reduced(self.level) for one in atlas.pictures]
        tiles = [one.tiles for one in atlas.pictures]
        metric = colour_metric(pixels[0], atlas.pictures[0])
        features = [
            Features.of(maps, metric, reach, own) for maps, own in zip(pixels, tiles, strict=True)
        ]
        some, gains = sampled(features[0].vectors), features[0].gains()
        variances, axes = principal(some * gains, CHANNELS)
        axes *= gains[:, None] * UNIT / max(variances.sum(), 1e-3) ** 0.5
        codes = [
            np.rint(one.vectors @ axes - some.mean(0) @ axes).clip(-127, 127) for one in features
        ]
        self.texels = codes[0][::reach, ::reach].copy()
        self.codes = atlas.laid_out([one.astype(np.int8) for one in codes], self.level).view(
            np.int64
        )
        smoothness = Smoothness(features[0])
        smooth = [smoothness.of(one, reach, own) for one, own in zip(features, tiles, strict=True)]
        self.smooth = atlas.laid_out(smooth, self.level)

    def index(self, positions: Points) -> Points:
        return self.atlas.index(positions, self.level)

    def is_barred(self, positions: Points) -> Flags:
        barred: Flags = self.barred.take(self.atlas.index(positions, self.atlas.level), mode="clip")
        return barred

    def of(self, index: Points) -> Floats:
        """(..., CHANNELS), whose variances add up to UNIT squared."""
        return self.codes.take(index, mode="clip")[..., None].view(np.int8).astype(np.float32)

    def smoothness(self, index: Points) -> Floats:
        smooth: Floats = self.smooth.take(index, mode="clip")
        return smooth

    def difference(self, first: Points, second: Points) -> Floats:
        """Squared, between two positions that are each an `index`: about 1 for unrelated ones."""
        gaps = self.of(first) - self.of(second)
        gaps *= gaps
        squares = gaps.reshape(-1, CHANNELS) @ np.full(CHANNELS, 0.5 / UNIT**2, np.float32)
        return np.asarray(squares).reshape(gaps.shape[:-1])

    def cost(self, first: Points, second: Points) -> Floats:
        """Of changing from one position to another, each an `index`; 0 if they look the same.

        It is their difference plus a constant, times the smoothness of the smoother one: so cuts
        follow the mortar. Where both are smooth, two stones would fuse, and that costs far more
        unless they are alike.
        """
        squares = self.difference(first, second)
        smooth = self.smoothness(first), self.smoothness(second)
        trimming = (squares + CONSTANT) * np.maximum(*smooth) + LEAST_COST
        fusing = FUSING_COST * squares / (squares + HALF_FUSING) * np.minimum(*smooth)
        costs: Floats = np.minimum(trimming + fusing, MOST_COST) * np.minimum(200 * squares, 1)
        return costs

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
