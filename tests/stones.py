"""Made-up stones of one colour each in dark mortar, on which a broken stone can be counted."""

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

MORTAR = 25


def stones(side=256, across=11, seed=0, channel=None):
    """Bytes (side, side, 3). In `channel` every stone is brightest."""
    random = np.random.default_rng(seed)
    grid = np.indices((across, across)).reshape(2, -1).T
    middles = (grid + random.uniform(0.1, 0.9, grid.shape)) * side / across
    distances, nearest = cKDTree(middles).query(np.indices((side, side)).reshape(2, -1).T, 2)
    colours = random.integers(70, 250 if channel is None else 170, (len(middles), 3))
    if channel is not None:
        colours[:, channel] = 240
    pixels = colours[nearest[:, 0]]
    pixels[distances[:, 1] - distances[:, 0] < 3] = MORTAR
    return pixels.reshape(side, side, 3).astype(np.uint8)


def broken_share(picture, where=True):
    """Of the stones that touch `where` (H, W), those of which a tenth has another colour."""
    labels, count = ndimage.label(ndimage.binary_erosion(picture.max(2) > 60))
    touching, broken = np.unique(labels * where), []
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        colours = picture[box][labels[box] == number].astype(int)
        if len(colours) > 30 and number in touching:
            broken.append((abs(colours - np.median(colours, 0)).max(1) > 6).mean() > 0.1)
    assert len(broken) >= 5, count
    return np.mean(broken)


def on_the_joints(tile):
    """The tile rolled so that its edges cross in the middle, and that cross."""
    height, width = tile.shape[:2]
    cross = np.zeros((height, width), bool)
    cross[height // 2 - 1 : height // 2 + 1] = cross[:, width // 2 - 1 : width // 2 + 1] = True
    return np.roll(tile, (height // 2, width // 2), (0, 1)), cross
