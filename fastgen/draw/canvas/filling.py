"""Filling a photograph's holes and surroundings: its own cells stay, and the others are missing."""

from collections.abc import Sequence

import numpy as np

from fastgen.draw.canvas.atlas import MARGIN, Atlas, Flags, Picture, any_in_squares
from fastgen.draw.canvas.canvas import Canvas
from fastgen.draw.canvas.description import Description
from fastgen.draw.canvas.goals import Home, Redrawn
from fastgen.draw.canvas.mend import mend
from fastgen.draw.canvas.renderer import CanvasRenderer, levelled
from fastgen.model.windows import Indices

# What a cell a stone's width from the hole pays for a change. Nearer it pays far less.
OUTERMOST_PRICE = 0.2
# Effort for the cells along the hole's rim, which must suit what is there.
RIM_EFFORT = 20


def filled(pictures: Sequence[Picture], size: Indices, seed: int, progress: bool) -> CanvasRenderer:
    """The last of the `pictures` lies in the middle of `size`. Patches of the first replace what
    it ignores, and surround it. If it tiles and keeps its size, it still tiles."""
    atlas, photograph = Atlas(pictures), pictures[-1]
    x, y = np.array(photograph.tiles) & (size == photograph.size)
    canvas, before = Canvas.plain(atlas, size, (x, y)), (size - photograph.size) // 2
    around = np.stack([before, size - photograph.size - before], 1)[::-1]
    hole: Flags = any_in_squares(np.pad(photograph.mask, around, constant_values=True), atlas.level)
    home = canvas.in_place(-1) - before.astype(np.int32)
    canvas.positions, canvas.anchor = home, canvas.anchor - before
    if not hole.any():
        return CanvasRenderer(canvas)
    description = Description(atlas)
    distance = canvas.distance_to(hole)
    depth = np.divide(distance, description.stone_width)
    earlier, home[distance < 2] = home.copy(), 0
    canvas.positions, canvas.pinned = home.copy(), depth >= 1
    goal, rim = Home(home, OUTERMOST_PRICE * depth**2), ~(canvas.pinned | hole)
    if len(pictures) > 1:  # the source still holds what the hole showed, and nothing fits better
        spot = any_in_squares(np.pad(photograph.mask, around), atlas.level)
        goal = Redrawn(home, goal.prices, spot, earlier, description)
    effort = 1 + RIM_EFFORT * rim.sum() / (~canvas.pinned).sum()
    mend(canvas, description, seed, goal=goal, effort=effort, progress=progress)
    return CanvasRenderer(canvas, levelled(canvas, goal.kept(canvas)))


def filled_from(
    source: Picture, photograph: Picture, size: Indices, seed: int, progress: bool
) -> CanvasRenderer | Picture:
    """With patches of another `source`, whose lattice has no known place in the photograph."""
    source = source._replace(lattice=None, fixed_axis=None, unit_normals=False)
    photograph = photograph._replace(level=source.level)
    if (size != photograph.size).any() or not photograph.mask.any():
        return filled([source, photograph], size, seed, progress)
    # A sample may be huge, so only the hole's surroundings are described.
    margin = MARGIN << source.level
    spans = (np.flatnonzero(photograph.mask.any(axis)) for axis in (1, 0))
    rows, columns = (
        slice(None)
        if tiles and not margin <= span[0] <= span[-1] < side - margin
        else slice(max(span[0] - margin, 0), span[-1] + margin)
        for span, side, tiles in zip(spans, size[::-1], photograph.tiles[::-1], strict=True)
    )
    near, tiles = (rows, columns), (columns.stop is None, rows.stop is None)
    part = photograph._replace(
        pixels=photograph.pixels[near], ignored=photograph.mask[near], tiles=tiles
    )
    pixels = photograph.pixels.copy()
    pixels[near] = filled([source, part], part.size, seed, progress).picture(part.size).pixels
    return photograph._replace(pixels=pixels)
