"""Finding an exemplar's lattice from the peaks, or ridges, of its autocorrelation."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, optimize

from fastgen.learn.lattice.courses import find_bond
from fastgen.model.lattice import Floats, Lattice

MIN_PERIOD = 3.0
MAX_LAG = 320
LOBE_RADIUS = 12
# Beyond this share of a side too little of the picture overlaps itself.
LAG_SHARE = 0.6
# A smaller cell wins if it is nearly as strong, since every multiple of a period is a period.
NEARLY = 0.8
MIN_STRENGTH, STRIPE_SHARE = 0.1, 0.6  # stripes need only this share of a grid's strength
MIN_SIGNIFICANCE = 8.0
# In a small picture the pattern itself swells the estimate of chance, even to above 1. No such
# strength comes by chance, and no such correlation on a whole grid.
CERTAIN_STRENGTH, CERTAIN_HEIGHT = 0.5, 0.8
# A picture that was laid twice side by side is a natural texture, not a pattern.
MIN_REPEATS = 2.4
# Such a picture also repeats its chance peaks, at less than this share of the real ones.
ECHO = 0.3


class Candidate(NamedTuple):
    """`strength` is how far the correlation stands out on the lattice; chance gives `noise`."""

    frequencies: Floats
    strength: float
    noise: float

    def convincing(self, shape: tuple[int, ...], least: float) -> bool:
        least *= 1 if len(self.frequencies) == 2 else STRIPE_SHARE
        repeats = (abs(self.frequencies) @ shape[:0:-1]).min()
        by_chance = min(MIN_SIGNIFICANCE * self.noise, CERTAIN_STRENGTH)
        return repeats >= MIN_REPEATS and self.strength >= max(least, by_chance)

    @property
    def cell_size(self) -> float:
        return float(np.linalg.det(self.frequencies @ self.frequencies.T) ** -0.5)


def find_lattice(
    pixels: Floats, force: bool = False, least: float = MIN_STRENGTH
) -> Lattice | None:
    """The lattice of maps (C, H, W), if it has at `least` that strength. With `force`, the best
    one however weak it is."""
    detail = _detail(pixels)
    if detail is None:
        return None
    correlation = Autocorrelation(detail)
    grids, stripes = _grids(correlation), _stripes(detail, correlation)
    floor = max([least, *(ECHO * c.strength for c in grids)])
    choices = [[c for c in kind if c.convincing(pixels.shape, floor)] for kind in (grids, stripes)]
    found = choices[0] or choices[1] or (grids + stripes if force else [])
    if not found:
        return None
    strongest = max(c.strength for c in found)
    strong = [c for c in found if c.strength >= min(NEARLY * strongest, strongest)]
    smallest = min(c.cell_size for c in strong)
    best = max((c for c in strong if c.cell_size < 1.1 * smallest), key=lambda c: c.strength)
    stripe, *second = best.frequencies
    if not second and (bond := find_bond(pixels, stripe)) is not None:
        basis = _reduced(np.linalg.inv(np.stack([stripe, bond])).T)
        if basis is not None:
            return Lattice.from_frequencies(np.linalg.inv(basis).T)
    return Lattice.from_frequencies(best.frequencies)


def _detail(pixels: Floats) -> Floats | None:
    """The picture without its lighting and at even contrast; None if it is flat."""
    detail = ndimage.gaussian_filter(pixels, (0, 0.7, 0.7))
    detail -= ndimage.gaussian_filter(pixels, (0, 6, 6))
    energy = (detail**2).mean(0)
    if energy.mean() < 1e-8:
        return None
    even: Floats = detail / np.sqrt(ndimage.gaussian_filter(energy, 32) + 0.1 * energy.mean())
    return even


class Autocorrelation:
    """The correlation of a picture with itself at lags (x, y) up to `reach`."""

    def __init__(self, detail: Floats) -> None:
        size = np.array(detail.shape[:0:-1])
        self.reach = np.minimum(size * LAG_SHARE, MAX_LAG).astype(int)
        padded = [fft.next_fast_len(int(n)) for n in (size + self.reach + 1)[::-1]]
        sums = fft.irfft2((abs(fft.rfft2(detail, padded)) ** 2).sum(0), padded)
        x, y = (np.arange(-r, r + 1) for r in self.reach)
        means = sums[np.ix_(y, x)] / np.outer(size[1] - abs(y), size[0] - abs(x))
        self.values = means / means[self.reach[1], self.reach[0]]
        self.spline = ndimage.spline_filter(self.values)
        # Bartlett's formula for the chance correlation at one lag, from the central lobe.
        lobe = self.values[np.hypot(x, y[:, None]) <= LOBE_RADIUS]
        self.noise = float(np.sqrt((lobe**2).sum() / (0.5 * size.prod())))

    def covers(self, lags: Floats) -> NDArray[np.bool_]:
        return np.asarray((abs(lags) <= self.reach - 1).all(-1))

    def at(self, lags: Floats) -> Floats:
        where = np.moveaxis(lags + self.reach, -1, 0)[::-1]
        return np.asarray(
            ndimage.map_coordinates(self.spline, where, prefilter=False, mode="mirror")
        )

    def peaks(self) -> tuple[Floats, Floats]:
        """Sub-pixel lags (N, 2) of the local maxima in one half plane, and their heights."""
        v = self.values
        is_peak = (v == ndimage.maximum_filter(v, 3)) & (v > 0.03)
        rows, columns = (index + 1 for index in np.nonzero(is_peak[1:-1, 1:-1]))
        top = v[rows, columns]
        offsets = [
            (after - before) / (2 * (2 * top - before - after) + 1e-12)
            for before, after in (
                (v[rows, columns - 1], v[rows, columns + 1]),
                (v[rows - 1, columns], v[rows + 1, columns]),
            )
        ]
        lags = np.stack([columns + offsets[0], rows + offsets[1]], 1) - self.reach
        kept = (lags @ (0.618, 1.0) > 0) & (np.hypot(*lags.T) >= MIN_PERIOD)
        return lags[kept], top[kept]


def _grids(correlation: Autocorrelation) -> list[Candidate]:
    lags, heights = correlation.peaks()
    if len(lags) < 2:
        return []
    lengths = np.hypot(*lags.T)
    chosen = set(np.argsort(-heights)[:10])
    for share in (0.3, 0.7):
        high = np.flatnonzero(heights >= share * heights.max())
        chosen |= set(high[np.argsort(lengths[high])[:8]])
    bases = {}
    for pair in combinations(sorted(chosen), 2):
        if (basis := _reduced(lags[list(pair)])) is not None:
            bases[tuple(np.rint(basis / 1.5).flat)] = basis
    fitted = (_reduced(_snapped(basis, lags, heights)) for basis in bases.values())
    return [_grid_candidate(basis, correlation) for basis in fitted if basis is not None]


def _reduced(basis: Floats) -> Floats | None:
    """The two shortest vectors of the same lattice (Lagrange), or None if it is too fine."""
    a, b = basis
    while True:
        a, b = sorted((a, b), key=lambda v: v @ v)
        if a @ a < MIN_PERIOD**2:
            return None
        shorter = b - round(a @ b / (a @ a)) * a
        if shorter @ shorter >= b @ b - 1e-9:
            a, b = sorted((a, b), key=lambda v: -abs(v[0]) / np.hypot(*v))
            return np.array([a * np.copysign(1, a[0]), b * np.copysign(1, b[1])])
        b = shorter


def _snapped(basis: Floats, lags: Floats, heights: Floats) -> Floats:
    """Least squares on the peaks near lattice points, over a radius that keeps doubling."""
    shortest, longest = sorted(np.hypot(*basis.T))
    radius, lengths = 1.5 * longest, np.hypot(*lags.T)
    while True:
        cells = np.rint(lags @ np.linalg.pinv(basis))
        misses = np.hypot(*(lags - cells @ basis).T)
        near = (misses < min(0.2 * shortest, 2.5)) & (lengths <= radius)
        if near.sum() >= 2 and np.linalg.matrix_rank(cells[near]) == 2:
            weights = heights[near, None]
            basis = np.linalg.lstsq(cells[near] * weights, lags[near] * weights, rcond=None)[0]
        if radius > lengths.max():
            return basis
        radius *= 2


def _grid_candidate(basis: Floats, correlation: Autocorrelation) -> Candidate:
    """Lattice points must beat the points halfway to each neighbour, which ridges do not."""
    frequencies = np.linalg.inv(basis).T
    i, j = (np.arange(-n, n + 1) for n in (abs(frequencies) @ correlation.reach).astype(int))
    cells = np.stack(np.meshgrid(i, j), -1).reshape(-1, 2)
    points = cells[cells @ (1e-3, 1) > 0] @ basis
    points = points[correlation.covers(points)]
    if len(points) < 2:
        return Candidate(frequencies, 0.0, 1.0)
    points = points[:: -(-len(points) // 499)]
    between = [0.0]
    for half in np.array([(0.5, 0), (0, 0.5), (0.5, 0.5)]) @ basis:
        halfway = np.concatenate([points + half, points - half])
        if (inside := correlation.covers(halfway)).any():
            between.append(float(np.median(correlation.at(halfway[inside]))))
    # A low quantile, or a lattice twice too fine would pass on its real half.
    height = float(np.quantile(correlation.at(points), 0.3))
    noise = correlation.noise / np.sqrt(len(points)) * (height < CERTAIN_HEIGHT)
    return Candidate(frequencies, height - max(between), noise if len(points) >= 4 else 1)


def _stripes(detail: Floats, correlation: Autocorrelation) -> list[Candidate]:
    """Each strong spectral peak is tried as the first, second, ... harmonic of a period."""
    height, width = detail.shape[1:]
    taper = np.outer(np.hanning(height), np.hanning(width)) ** 0.5
    power = (abs(fft.rfft2(detail * taper, (2 * height, 2 * width))) ** 2).sum(0)
    peaks = np.flatnonzero(power == ndimage.maximum_filter(power, 5, mode=("wrap", "mirror")))
    found = []
    for peak in peaks[np.argsort(-power.flat[peaks])[:4]]:
        row, column = divmod(peak, power.shape[1])
        rough = np.array([column / (2 * width), fft.fftfreq(2 * height)[row]])
        frequency = _sharpened(rough, detail * taper)
        for harmonic in range(1, 13):
            repeats = abs(frequency / harmonic) @ correlation.reach
            if repeats >= 2 and np.hypot(*frequency) / harmonic <= 1 / MIN_PERIOD:
                found.append(_stripe_candidate(frequency / harmonic, correlation))
    return found


def _sharpened(frequency: Floats, tapered: Floats) -> Floats:
    """The nearest maximum of the continuous spectrum."""
    y, x = (np.arange(n) / n for n in tapered.shape[1:])
    size = np.array(tapered.shape[:0:-1])

    def weakness(cycles: Floats) -> float:
        across, down = np.exp(2j * np.pi * cycles[0] * x), np.exp(2j * np.pi * cycles[1] * y)
        rows = tapered @ across.view(float).reshape(-1, 2)  # a real product is far quicker
        return -float(np.linalg.norm(rows.view(complex)[..., 0] @ down))

    simplex = frequency * size + [(0, 0), (0.2, 0), (0, 0.2)]
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": np.inf}
    best = optimize.minimize(weakness, simplex[0], method="Nelder-Mead", options=options)
    return np.asarray(best.x / size)


def _stripe_candidate(frequency: Floats, correlation: Autocorrelation) -> Candidate:
    """Whole lines of lags, one period apart, must correlate: the weaker half of them too."""
    across = frequency / (frequency @ frequency)
    along = np.array([-across[1], across[0]]) / np.hypot(*across)
    longest = np.hypot(*correlation.reach)
    lines = np.arange(1, int(longest / np.hypot(*across)) + 1)
    lags = lines[:, None, None] * across + np.arange(-longest, longest, 2)[:, None] * along
    inside = correlation.covers(lags)
    whole = inside.sum(1) >= inside.sum(1).max() / 2
    means = (correlation.at(lags) * inside).sum(1)[whole] / inside.sum(1)[whole]
    if len(means) < 2:
        return Candidate(frequency[None], 0.0, 1.0)
    strength = np.sort(means)[: -(-len(means) // 2)].mean()
    lobes = inside[whole].sum() / LOBE_RADIUS  # lags are 2 px apart, and alike within a lobe
    noise = max(means.std() / np.sqrt(len(means)), correlation.noise / np.sqrt(lobes))
    return Candidate(frequency[None], strength, noise)
