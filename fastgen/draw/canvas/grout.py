"""Where neither of two pieces has a joint, any cut fuses two stones, and where their joints cross,
it leaves a sliver. Mortar from a joint nearby parts the one and covers the other."""

import numpy as np
from scipy import ndimage

from fastgen.draw.canvas.atlas import Atlas, Flags, grown
from fastgen.draw.canvas.canvas import Canvas, Part, picked, shows
from fastgen.draw.canvas.description import SCALE, Description
from fastgen.draw.canvas.features import blurred
from fastgen.draw.canvas.seams import seams_of
from fastgen.model.windows import Indices, Window

# The smoothness that parts mortar from stone is midway between theirs, and at most this.
SMOOTHEST_MORTAR = 0.25
LEAST_MORTAR = 0.005  # of a picture that has joints
# Two stones are unlike if their colours differ by this much, over so many cells on both sides.
UNLIKE, SHORTEST_JOINT = 0.1, 12
# A sliver has less than this share of its stone, and of the square on a usual stone's width.
OWN_SHARE, USUAL_SHARE = 0.7, 0.2


def grout(canvas: Canvas, description: Description) -> None:
    atlas, reach = canvas.atlas, 2 ** (canvas.atlas.level - description.level)
    smooth = description.smooth[::reach, ::reach] / np.float32(SCALE)
    if description.barred.all():
        return
    roughest = np.quantile(smooth[~description.barred], LEAST_MORTAR)
    limit = min(max(roughest, 1 / SCALE) ** 0.5, SMOOTHEST_MORTAR)
    mortar = (smooth < limit) & ~description.barred
    # On a lattice joints meet, and do not cross.
    if atlas.pictures[0].is_ruled or roughest > limit / 2:
        return
    margins = [description.stone_width * wraps for wraps in canvas.wraps]
    spans = zip(canvas.pinned.shape, margins, strict=True)
    part = canvas.part(Window(*(range(-margin, side + margin) for side, margin in spans)))
    held = picked(canvas.pinned, part.cells) | ~shows(part.positions)
    stones = description.smoothness(description.index(part.positions)) >= limit
    stones &= shows(part.positions)
    width = mortar.sum() / max(sum(np.diff(mortar, axis=axis).sum() for axis in (0, 1)) / 2, 1)
    joints = grown(_fused(atlas, part, stones), int(width > 3)) & ~held
    texels = atlas.index(part.positions, atlas.level)
    whole = _areas(ndimage.label(smooth >= limit)[0]).take(texels, mode="clip")
    scraps = ndimage.label(stones & ~joints)[0]
    most = np.minimum(OWN_SHARE * whole, USUAL_SHARE * description.stone_width**2)
    spared = held | (_areas(scraps) >= most)
    spared[[0, -1]] = spared[:, [0, -1]] = True  # what the edge cuts off is no sliver
    slivers = (np.bincount(scraps.ravel(), spared.ravel()) == 0)[scraps]
    inner = canvas.whole.within(part.window)
    covered = (joints | slivers | grown(slivers, 1) & ~stones & ~held)[inner]
    around = blurred(np.minimum(smooth, 1), 1, (False, False)) + smooth
    middles = mortar & (around <= np.median(around[mortar]))  # a joint's edge shows some stone
    nearest = ndimage.distance_transform_edt(~middles, None, False, True)[::-1].reshape(2, -1)
    found = nearest.take(texels[inner][covered], 1, mode="clip")
    canvas.positions[covered] = found.T << atlas.level


def _fused(atlas: Atlas, part: Part, stones: Flags) -> Flags:
    """The cells on both sides of each seam between unlike `stones`."""
    fused, colour = np.zeros_like(stones), slice(atlas.pictures[0].maps[0].channels)
    for first, second, other, _ in seams_of(part):
        steps = atlas.shade(part.positions.reshape(-1, 2)[first]) - atlas.shade(other)
        unlike = (abs(steps[:, colour]).max(1) > UNLIKE) & stones.take(first) & stones.take(second)
        fused.ravel()[first[unlike]] = fused.ravel()[second[unlike]] = True
    return fused & (_areas(ndimage.label(fused)[0]) >= SHORTEST_JOINT)


def _areas(labels: Indices) -> Indices:
    return np.bincount(labels.ravel())[labels]
