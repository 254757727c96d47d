"""What a point of a picture looks like, from its pixels alone."""

from typing import NamedTuple

import numpy as np

from fastgen.draw.box_sums import box_sums
from fastgen.draw.canvas.atlas import Floats, Picture
from fastgen.draw.mosaic.neighbourhoods import padded
from fastgen.images.maps import channel_slices
from fastgen.model.mosaic.spec import Tiles
from fastgen.model.windows import Indices

COLOURS = 4
ROUNDING = (2 / 255) ** 2
SAMPLED = 2**14
WHITENED_SHARE = 0.5
LEAST_CONTRAST = 0.02  # of the usual, so that no colour is endlessly smooth
# The variances, beside the colours' of about 1.5, of the features that follow those.
SHARES = np.array([0.5, 0.25, 0.25, 0.5, 0.25, 0.25], np.float32)
# Colours are sorted into so many bins along each of three axes, and so many to a deviation.
BINS, BINS_TO_DEVIATION = 24, 3


class Features(NamedTuple):
    """The `vectors` (h, w, F) begin with the mean of the `colours` (h, w, COLOURS) over a texel.
    `contrast` (h, w) is that between the texels about it, so a stone's grain has none. It counts
    for more in the dark. A texel is `reach` points wide."""

    vectors: Floats
    colours: Floats
    contrast: Floats
    reach: int
    tiles: Tiles

    @classmethod
    def of(cls, pixels: Floats, metric: Floats, reach: int, tiles: Tiles) -> "Features":
        """For pixels (h, w, C)."""
        colours, ones = pixels @ metric, np.ones(COLOURS, np.float32)
        means = blurred(colours, reach // 2, tiles)
        squares = sum(one * one for one in _slopes(colours, 1, tiles)) @ ones
        fine = blurred(squares, reach, tiles) ** 0.5 + np.float32(1e-3)
        slopes = _slopes(means, reach, tiles)
        edges = [blurred((one * one) @ ones, reach, tiles) ** 0.5 for one in slopes]
        wide = blurred(blurred(means[..., 0], 2 * reach, tiles), 2 * reach, tiles)
        more = [np.log(fine + 0.2 * fine.mean()), *edges, wide, *(one[..., 0] for one in slopes)]
        light = pixels[..., min(1, pixels.shape[2] // 3)] + np.float32(0.05)
        contrast = (np.hypot(*edges) + np.float32(1e-3)) / np.sqrt(light)
        vectors = np.concatenate([means, np.stack(more, 2)], 2)
        return cls(vectors, blurred(colours, reach // 4, tiles), contrast, reach, tiles)

    def gains(self) -> Floats:
        """That give each feature its share."""
        variances = sampled(self.vectors)[:, COLOURS:].var(0) + 1e-3
        return np.concatenate([np.ones(COLOURS), (SHARES / variances) ** 0.5], dtype=np.float32)


class Smoothness:
    """Mortar has the colours that are usually found amid contrast, and stones have the others.
    That holds in the middle of flat mortar too, where the contrast itself is low."""

    def __init__(self, features: Features) -> None:
        some = sampled(features.colours)[:, :3]
        self.middle, self.deviations = some.mean(0), some.std(0).clip(0.05)
        bins, contrast = self._bins(features.colours[::2, ::2]).ravel(), features.contrast[::2, ::2]
        sums, counts = (np.bincount(bins, one, BINS**3) for one in (contrast.ravel(), None))
        usual = contrast.mean()
        self.table = ((sums / usual + 1) / (counts + 1) + LEAST_CONTRAST).astype(np.float32) ** -2
        self.table /= np.median(self.table[bins])

    def of(self, features: Features) -> Floats:
        """(h, w), about 1 in stones and far less in mortar."""
        own = self.table.take(self._bins(features.colours))
        return blurred(own, features.reach // 2, features.tiles)

    def _bins(self, colours: Floats) -> Indices:
        steps = (colours[..., :3] - self.middle) * (BINS_TO_DEVIATION / self.deviations) + BINS / 2
        strides = np.array([BINS**2, BINS, 1], np.float32)
        return np.asarray(np.floor(steps).clip(0, BINS - 1) @ strides, np.int64)


def colour_metric(pixels: Floats, picture: Picture) -> Floats:
    """(C, COLOURS): colours count both as they are and whitened, so that faint hues matter. The
    colour counts as much as all other maps together."""
    some, gains = sampled(pixels), np.empty(pixels.shape[2], np.float32)
    for number, (_, channels) in enumerate(channel_slices(picture.maps)):
        variance = some[:, channels].var(0).sum() + ROUNDING
        gains[channels] = (variance * (len(picture.maps) - 1 if number else 1)) ** -0.5
    variances, axes = principal(some * gains, COLOURS)
    raised = 1 + WHITENED_SHARE / 3 / (variances + ROUNDING * gains[0] ** 2)
    return np.asarray(gains[:, None] * axes * raised**0.5, np.float32)


def sampled(maps: Floats) -> Floats:
    """Some of the vectors (N, C) of maps (h, w, C)."""
    vectors = maps.reshape(-1, maps.shape[2])
    return vectors[np.random.default_rng(0).integers(len(vectors), size=SAMPLED)]


def principal(vectors: Floats, count: int) -> tuple[Floats, Floats]:
    """The largest variances and their axes (C, `count`); zeros where there are too few."""
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(vectors.T)))
    both = np.pad(np.vstack([variances.clip(0), axes])[:, ::-1], ((0, 0), (0, count)))[:, :count]
    return both[0].astype(np.float32), both[1:].astype(np.float32)


def whitening(colours: Floats) -> Floats:
    """(C, 3): from maps (h, w, C) to their chief axes, each with a deviation of about 1."""
    variances, axes = principal(sampled(colours), 3)
    return np.asarray(axes / (variances + 0.02 * variances[0] + 1e-8) ** 0.5)


def blurred(maps: Floats, radius: int, tiles: Tiles) -> Floats:
    sums = box_sums(padded(maps, radius, tiles), radius)
    return np.asarray(sums / np.float32((2 * radius + 1) ** 2))


def band_passed(maps: Floats, radius: int, tiles: Tiles) -> Floats:
    """Its swings over about six times the `radius`, with a deviation of 1."""
    maps = blurred(blurred(maps, radius, tiles), radius, tiles)
    maps -= blurred(maps, 4 * radius, tiles)
    return np.asarray(maps / (maps.std() + np.float32(1e-6)))


def waves(shape: tuple[int, ...], radius: int, seed: int = 0) -> Floats:
    """Smooth noise, to bend what would be a straight line."""
    white = np.random.default_rng(seed).standard_normal(shape, np.float32)
    return band_passed(white, radius, (True, True))


def _slopes(maps: Floats, step: int, tiles: Tiles) -> list[Floats]:
    wide, inner, far = padded(maps, step, tiles), slice(step, -step), 2 * step
    return [wide[inner, far:] - wide[inner, :-far], wide[far:, inner] - wide[:-far, inner]]
