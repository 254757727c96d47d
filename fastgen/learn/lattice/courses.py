"""Finding the bond of stripes that are courses, as of bricks.

Where units differ much in colour, that drowns their joints in the picture's autocorrelation.
Within one course the joints still stand out.
"""

import numpy as np
from scipy import fft, ndimage

from fastgen.model.lattice import Floats

ROWS = 16  # samples across a course
HARMONICS, SHIFTS = 6, 256
SHORTEST_UNIT, FEWEST_UNITS, FEWEST_COURSES = 6, 3, 5
# The correlation of a course's joints with themselves, one unit along and two.
MIN_STRENGTH = (0.3, 0.2)
# How well all courses must keep to one shift from each to the next, from 0 to 1.
MIN_AGREEMENT = 0.8
# Along the stripes, as a share of that across. Less may be only the steps of slanted edges.
MIN_SLOPE = 0.15


def find_bond(pixels: Floats, stripes: Floats) -> Floats | None:
    """The second frequency (x, y) of a picture (C, H, W) whose first is that of `stripes`."""
    along = np.array([-stripes[1], stripes[0]]) / np.hypot(*stripes)
    slopes, across = (_slopes(pixels, direction) for direction in (along, along[::-1] * (1, -1)))
    if slopes.mean() < MIN_SLOPE * across.mean():
        return None
    joints = _joints(slopes, stripes, along)
    if len(joints) < FEWEST_COURSES or (frequency := _unit_frequency(joints)) is None:
        return None
    steps = np.arange(4096) / 4096
    waves = np.exp(2j * np.pi * _shifts(joints, frequency))
    agreement = abs(fft.fft(waves, len(steps))) / len(waves)
    if agreement.max() < MIN_AGREEMENT:
        return None
    second: Floats = frequency * along - steps[agreement.argmax()] * stripes
    return second


def _slopes(pixels: Floats, direction: Floats) -> Floats:
    """How steeply a picture changes (H, W) in a direction (x, y)."""
    each = [abs(np.tensordot(direction[::-1], np.gradient(channel), 1)) for channel in pixels]
    return np.asarray(np.sum(each, 0))


def _joints(slopes: Floats, stripes: Floats, along: Floats) -> Floats:
    """How strongly each whole course is cut at each pixel along it: (courses, length)."""
    corners = np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * slopes.shape[::-1]
    phases, distances = corners @ stripes, corners @ along
    rows = (
        np.arange(phases.min(), phases.max(), 1 / ROWS)[:, None, None]
        * stripes
        / (stripes @ stripes)
    )
    points = rows + np.arange(distances.min(), distances.max())[:, None] * along
    # Faint joints must count as much as those between a dark unit and a light one.
    slopes = np.minimum(slopes, max(np.quantile(slopes, 0.9), np.mean(slopes)))
    cuts = ndimage.map_coordinates(slopes - slopes.mean(), points.T[::-1], order=1).T
    # Joints add up best over one whole course, and no part of the next.
    sums = np.lib.stride_tricks.sliding_window_view(cuts, ROWS, 0).sum(2)
    start = int(np.argmax([(sums[row::ROWS] ** 2).sum() for row in range(ROWS)]))
    courses = sums[start::ROWS]
    lengths = np.count_nonzero(courses, 1)
    return np.asarray(courses[lengths >= 0.7 * lengths.max()])


def _unit_frequency(joints: Floats) -> float | None:
    """Units per pixel along the courses, if they have one length."""
    length = joints.shape[1]
    power = (abs(fft.rfft(joints, 8 * length)) ** 2).sum(0)
    correlation = fft.irfft(power)[:length] / max(float((joints**2).sum()), 1e-12)
    highest = ndimage.maximum_filter1d(correlation, 5)
    lags = np.arange(SHORTEST_UNIT, length // FEWEST_UNITS)
    peaks = lags[(correlation == highest)[lags] & (highest[2 * lags] >= MIN_STRENGTH[1])]
    least = max(MIN_STRENGTH[0], 0.8 * correlation[peaks].max(initial=0))
    if not len(peaks := peaks[correlation[peaks] >= least]):
        return None
    tried = 1 / np.linspace(peaks[0] - 1, peaks[0] + 1, 201)
    harmonics = np.outer(tried, np.arange(1, HARMONICS + 1)) * 8 * length
    return float(tried[np.interp(harmonics, np.arange(len(power)), power, right=0).sum(1).argmax()])


def _shifts(joints: Floats, frequency: float) -> Floats:
    """The phase, from 0 to 1, at which a comb of this frequency best fits each course."""
    harmonics = np.arange(1, min(HARMONICS, int(0.25 / frequency)) + 1)
    waves = np.exp(-2j * np.pi * frequency * np.outer(np.arange(joints.shape[1]), harmonics))
    combs = np.exp(2j * np.pi * np.outer(harmonics, np.arange(SHIFTS) / SHIFTS))
    best: Floats = (joints @ waves @ combs).real.argmax(1) / SHIFTS
    return best
