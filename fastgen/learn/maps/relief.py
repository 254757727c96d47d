"""Heights, slopes and occlusion, each from another. Heights (H, W) lie on a torus, and are in
pixels. Slopes (2, H, W) are their rise along x and y."""

import numpy as np
from scipy import fft, ndimage

from fastgen.images.maps import Convention, Pixels

# A wave this long keeps half its height. Small errors in the slopes add up to long waves.
LONGEST_WAVE = 0.5  # of the shorter side
OCCLUDING_RADII, OCCLUSION = (1.5, 4, 12, 32), 1.2


def integrated(slopes: Pixels, side: int) -> tuple[Pixels, Pixels]:
    """Heights by least squares (Frankot and Chellappa 1988), for a picture whose shorter `side` is
    so; and their own slopes."""
    height, width = slopes.shape[1:]
    x, y = 2j * np.pi * fft.rfftfreq(width), 2j * np.pi * fft.fftfreq(height)[:, None]
    across, down = fft.rfft2(slopes)
    spectrum = (x * across + y * down) / (x * x + y * y - (2 * np.pi / (LONGEST_WAVE * side)) ** 2)
    maps = fft.irfft2([spectrum, x * spectrum, y * spectrum], (height, width)).astype(np.float32)
    return maps[0], maps[1:]


def slopes_of(heights: Pixels) -> Pixels:
    return np.stack([np.gradient(heights, axis=axis) for axis in (1, 0)])


def normals_of(slopes: Pixels) -> Pixels:
    """As a map (3, H, W) whose green points up."""
    vectors = np.stack([-slopes[0], slopes[1], np.ones_like(slopes[0])])
    vectors /= 2 * np.sqrt(1 + np.einsum("cyx,cyx->yx", slopes, slopes))
    vectors += 0.5
    return vectors


def slopes_in(normals: Pixels, convention: Convention | None) -> Pixels:
    x, y, z = 2 * normals[:3] - 1
    return np.asarray(np.stack([-x, -y if convention == "dx" else y]) / z.clip(0.3))


def occlusion_of(heights: Pixels) -> Pixels:
    """The share of the sky that is left, by how steeply the surroundings rise at a few radii."""
    hidden = np.zeros_like(heights)
    for radius in OCCLUDING_RADII:
        hidden += (ndimage.gaussian_filter(heights, radius, mode="wrap") - heights).clip(0) / radius
    return np.asarray(1 / (1 + OCCLUSION * hidden))
