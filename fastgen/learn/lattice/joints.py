"""Long joints, as between boards or courses, and a lattice under which they run on.

Courses of unequal width have no period. Their lattice repeats the whole run of them, so a piece
moves freely along its course, and across only by that run.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fastgen.learn.lattice.search import MIN_REPEATS
from fastgen.model.lattice import Floats, Lattice

STRIPS = 16
# Pairs of quarters. A picture that was laid twice, or mirrored, agrees with itself in only one.
HALVES = np.array([[(0, 1), (2, 3)], [(0, 2), (1, 3)], [(0, 3), (1, 2)]])
STEEPEST = 0.08  # as a slope, from the picture's own axes
LEVEL_BIAS = 1.2  # a slant must fit this much better than none
FAINT = 2 / 255  # edges that are all weaker than this may be a JPEG's blocks
# The correlation between two halves of the picture, and the joints' deviation over the mean edge.
MIN_AGREEMENT, MIN_CONTRAST = 0.6, 0.12
FEWEST_JOINTS, SHORTEST_PERIOD = 2, 4
# A period keeps the joints if it explains this share of their variance.
KEPT = 0.75
# Unless the picture tiles, a tile of its size must stretch more to fit a longer period.
KEPT_WITHOUT_TILING = 0.5
FEWEST_REPEATS, FEWEST_CELLS = 2, 8
CROSSING = 0.5  # a share of the variance of the stronger joints
LONGEST_RUNS = (0.6, 0.95)  # as shares of a side whose ends do not meet
NEARBY = np.linspace(0.99, 1.01, 81)
PARALLEL = 0.02  # as a sine
FINER = 64  # samples of a spectrum for each whole number of repeats


class Joints(NamedTuple):
    """`halves` (2, N) say how strongly each line is an edge, in the two halves of its length.
    Line n is where `normal` . (x, y) is n. Chance edges differ between the halves, so all sums
    are of their products."""

    halves: Floats
    normal: Floats

    @property
    def variance(self) -> float:
        return float(np.mean(self.halves.prod(0)))

    @property
    def clear(self) -> bool:
        both = self.halves.min(0)
        # `scipy.signal` would find them too, but takes half a second to import.
        highest = ndimage.maximum_filter1d(both, 2 * SHORTEST_PERIOD - 1)
        _, peaks = ndimage.label((both >= highest.clip(0.3 * both.max()))[1:-1])
        least = max(MIN_AGREEMENT * float(np.mean(self.halves**2)), MIN_CONTRAST**2)
        return self.variance >= least and peaks >= FEWEST_JOINTS

    def kept(self, frequencies: Floats, sharpen: int = 0) -> Floats:
        """The share of their variance that each period explains: that of its harmonics.
        To `sharpen` is to weigh the high ones, which tell a period more exactly."""
        length = self.halves.shape[1]
        first, second = np.fft.rfft(self.halves, FINER * length)
        power = 2 * (first * second.conj()).real / (length**2 * self.variance)
        power *= np.arange(len(power)) ** sharpen
        harmonics = np.outer(frequencies, np.arange(1, length // 4)) * FINER * length
        return np.asarray(np.interp(harmonics, np.arange(len(power)), power, right=0).sum(1))

    def frequency(self, tiles: bool) -> float:
        """Of the shortest period that keeps them; or else of the run from one joint to another."""
        length = self.halves.shape[1]
        tried = np.arange(FEWEST_REPEATS, length / SHORTEST_PERIOD, 1 if tiles else 0.01) / length
        kept = self.kept(tried)
        best = kept == ndimage.maximum_filter1d(kept, 1 if tiles else 51)
        if (keeping := best & (kept >= KEPT)).any():
            near = tried[keeping].max() * (np.ones(1) if tiles else NEARBY)
            return float(near[self.kept(near, sharpen=2).argmax()])
        if tiles:
            return 1 / float(length)
        runs, both = np.arange(*(int(share * length) for share in LONGEST_RUNS)), self.halves.sum(0)
        fits = np.array([both[run:] @ both[:-run] / (length - run) ** 0.5 for run in runs])
        return 1 / int(runs[fits.argmax()])


def keeping_joints(pixels: Floats, lattice: Lattice | None, tiles: bool) -> Lattice | None:
    """The `lattice` of a picture (C, H, W), or another if its long joints would step under that."""
    found = [one for axis in (0, 1) if (one := _joints(pixels, axis, tiles)).clear]
    if not found:
        return lattice
    joints, *crossing = sorted(found, key=lambda one: -one.variance)
    if crossing and not (lattice and len(lattice.steps) == 2):
        lattice = _square_grid(joints, crossing[0], tiles) or lattice
    lattice = _keeping(joints, lattice, pixels[0].size, tiles)
    if crossing and crossing[0].variance >= CROSSING * joints.variance:
        both = _keeping(crossing[0], lattice, pixels[0].size, tiles)
        return both if len(both.steps) == len(lattice.steps) == 2 else lattice
    return lattice


def _keeping(joints: Joints, lattice: Lattice | None, area: int, tiles: bool) -> Lattice:
    least = KEPT if tiles else KEPT_WITHOUT_TILING
    own = _shortest_along(lattice.frequencies, joints.normal) if lattice else None
    if lattice and own is not None and joints.kept(np.hypot(*own) * NEARBY).max() >= least:
        if joints.normal.all():
            return lattice
        # Level joints stay exactly level, or they would drift over a wide sample.
        shares = lattice.frequencies @ own / (own @ own)
        change = np.outer(shares, np.hypot(*own) * joints.normal - own)
        return Lattice.from_frequencies(lattice.frequencies + change)
    stripes = Lattice.from_frequencies(joints.frequency(tiles) * joints.normal[None])
    return _with_bond(stripes, lattice, area) or stripes


def _with_bond(stripes: Lattice, grid: Lattice | None, area: int) -> Lattice | None:
    """Stripes that move along their courses only as the `grid` does, if that leaves a choice."""
    across = stripes.vectors[0]
    along = across[::-1] * (1, -1) / stripes.shortest
    if not grid or len(grid.steps) < 2 or (unit := _shortest_along(grid.vectors, along)) is None:
        return None
    if area < FEWEST_CELLS * np.hypot(*unit) * stripes.shortest:
        return None
    stagger = np.rint(grid.frequencies @ across) @ grid.vectors @ along
    vectors = np.array([along * np.hypot(*unit), across + stagger * along])
    return Lattice.from_frequencies(np.linalg.inv(vectors).T)


def _square_grid(first: Joints, second: Joints, tiles: bool) -> Lattice | None:
    """If both run on and repeat. The end joints of a bond are far weaker than its courses."""
    frequencies = np.array([one.frequency(tiles) * one.normal for one in (first, second)])
    repeats = abs(frequencies).max(1) * [one.halves.shape[1] for one in (first, second)]
    if second.variance < CROSSING * first.variance or repeats.min() < MIN_REPEATS:
        return None
    return Lattice.from_frequencies(frequencies[np.argsort(-abs(frequencies[:, 0]))])


def _shortest_along(basis: Floats, direction: Floats) -> Floats | None:
    """The shortest whole combination of these rows that points that way."""
    sums = np.array(list(product(range(-6, 7), repeat=len(basis)))) @ basis
    along, aside = sums @ direction, abs(sums @ (direction[::-1] * (1, -1)))
    return min(sums[aside < PARALLEL * along], key=lambda one: one @ one, default=None)


def _joints(pixels: Floats, axis: int, tiles: bool) -> Joints:
    """The lines that cross `axis`, which is 0 for x. In a picture that `tiles` they are level."""
    rows = pixels if axis else pixels.swapaxes(1, 2)
    edges = abs(np.diff(rows, axis=1, append=rows[:, :1] if tiles else rows[:, -1:])).mean(0)
    length, width = edges.shape
    strips = np.stack([one.mean(1) for one in np.array_split(edges, STRIPS, 1)])
    strips = ndimage.gaussian_filter1d(strips, 1) - ndimage.gaussian_filter1d(strips, 12)
    strips = (strips - strips.mean(1, keepdims=True)) / max(edges.mean(), FAINT)
    most = 0 if tiles else int(2 * STEEPEST * width)
    rises = np.arange(-most, most + 1) / 2
    shifts = np.outer(rises, (np.arange(STRIPS) + 0.5) / STRIPS - 0.5)
    spectra = np.fft.rfft(strips) * np.exp(2j * np.pi * shifts[..., None] * np.fft.rfftfreq(length))
    quarters = np.fft.irfft(spectra.reshape(len(rises), 4, STRIPS // 4, -1).mean(2), length)
    best = (quarters.sum(1).var(1) * np.where(rises, 1, LEVEL_BIAS)).argmax()
    normal = np.roll([1, -rises[best] / width], axis)
    halved = (Joints(quarters[best, pairs].mean(1), normal) for pairs in HALVES)
    return min(halved, key=lambda one: one.variance)
