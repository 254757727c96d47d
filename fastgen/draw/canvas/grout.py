"""Where neither of two pieces has a joint, any cut fuses two stones, and where their joints cross,
it leaves a sliver. Mortar from a joint nearby parts the one and covers the other."""

import numpy as np
from scipy import ndimage

from fastgen.draw.canvas.atlas import Atlas, Flags, grown
from fastgen.draw.canvas.canvas import Canvas, Part, picked, shows
from fastgen.draw.canvas.description import Description
from fastgen.draw.canvas.mortar import areas
from fastgen.draw.canvas.seams import seams_of
from fastgen.model.windows import Window

# Two stones are unlike if their colours differ by this much, over so many cells on both sides.
UNLIKE, SHORTEST_JOINT = 0.1, 12
# A sliver has less than this share of its stone, and of the square on a usual stone's width.
OWN_SHARE, USUAL_SHARE = 0.7, 0.2


def grout(canvas: Canvas, description: Description) -> None:
    if not (mortar := description.mortar):
        return
    margins = [description.stone_width * wraps for wraps in canvas.wraps]
    spans = zip(canvas.pinned.shape, margins, strict=True)
    part = canvas.part(Window(*(range(-margin, side + margin) for side, margin in spans)))
    held = picked(canvas.pinned, part.cells) | ~shows(part.positions)
    stones = description.stones(part.positions)
    joints = grown(_fused(canvas.atlas, part, stones), int(mortar.width > 3)) & ~held
    texels = canvas.atlas.index(part.positions, canvas.atlas.level)
    scraps = ndimage.label(stones & ~joints)[0]
    most = np.minimum(OWN_SHARE * mortar.stone_areas, USUAL_SHARE * description.stone_width**2)
    spared = held | (areas(scraps) >= most.take(texels, mode="clip"))
    spared[[0, -1]] = spared[:, [0, -1]] = True  # what the edge cuts off is no sliver
    slivers = (np.bincount(scraps.ravel(), spared.ravel()) == 0)[scraps]
    inner = canvas.whole.within(part.window)
    covered = (joints | slivers | grown(slivers, 1) & ~stones & ~held)[inner]
    canvas.positions[covered] = mortar.nearest.take(texels[inner][covered], 0, mode="clip")


def _fused(atlas: Atlas, part: Part, stones: Flags) -> Flags:
    """The cells on both sides of each seam between unlike `stones`."""
    fused, colour = np.zeros_like(stones), slice(atlas.pictures[0].maps[0].channels)
    for first, second, other, _ in seams_of(part):
        steps = atlas.shade(part.positions.reshape(-1, 2)[first]) - atlas.shade(other)
        unlike = (abs(steps[:, colour]).max(1) > UNLIKE) & stones.take(first) & stones.take(second)
        fused.ravel()[first[unlike]] = fused.ravel()[second[unlike]] = True
    return fused & (areas(ndimage.label(fused)[0]) >= SHORTEST_JOINT)
