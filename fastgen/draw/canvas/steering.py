"""Painting with one photograph: a cell pays for showing a part that the guide did not ask for."""

from itertools import product

import numpy as np
from scipy import ndimage, special

from fastgen.draw.canvas.atlas import Atlas, Floats, Picture
from fastgen.draw.canvas.canvas import Canvas
from fastgen.draw.canvas.description import Description
from fastgen.draw.canvas.features import blurred
from fastgen.draw.canvas.goals import Labels
from fastgen.draw.canvas.guides import ALIKE, in_hex, paints_of, resampled, scattered, shares_of
from fastgen.draw.canvas.mend import mend
from fastgen.draw.canvas.renderer import CanvasRenderer, levelled
from fastgen.errors import SettingsError
from fastgen.model.mosaic.spec import Tiles
from fastgen.model.windows import Indices

PRICE, EFFORT = 4.0, 6
UNMARKED = 0.6  # the share of the price for a part that has no label
PART_RADIUS = 2  # in texels
LIGHTNESS_WEIGHT = 0.5  # beside the hue's 1
ROUNDS = 8


def steered(
    picture: Picture,
    guide: Floats,
    labels: Floats | None,
    size: Indices,
    tiles: Tiles,
    seed: int,
    progress: bool,
) -> CanvasRenderer:
    """`guide` (H, W, 3) covers the result. `labels` (H, W, 3) cover the picture, and mark its parts
    in the guide's colours; without them a paint stands for the parts that are most like it."""
    atlas, paints = Atlas([picture]), paints_of(guide)
    rgb = [0, 1, 2] if picture.maps[0].channels > 2 else [0] * 3
    colours = picture.reduced(atlas.level)[..., rgb]
    if labels is None:
        prices = _by_likeness(blurred(colours, PART_RADIUS, picture.tiles), paints)
    else:
        prices = _by_marks(resampled(labels, colours.shape[:2]), paints)
    if _forbids(picture, prices):
        atlas = Atlas([picture._replace(lattice=None)])
    canvas, description = Canvas.plain(atlas, size, tiles, bent=True), Description(atlas)
    shares = shares_of(guide, paints, canvas.pinned.shape)
    wanted = np.eye(len(paints), dtype=np.float32)[scattered(shares, description.stone_width, seed)]
    goal = Labels(wanted, atlas.laid_out([PRICE * prices], atlas.level), atlas)
    mend(canvas, description, seed, goal=goal, effort=EFFORT, progress=progress)
    return CanvasRenderer(canvas, levelled(canvas))


def _forbids(picture: Picture, prices: Floats) -> bool:
    """Whether its grid offers most places no part for some paint, as with plants in rows."""
    if not picture.lattice or len(vectors := picture.lattice.vectors / 2**picture.level) < 2:
        return False
    least = prices
    for steps in product(range(-3, 4), repeat=2):
        x, y = np.dot(steps, vectors)
        least = np.minimum(least, ndimage.shift(prices, (y, x, 0), order=0, cval=1))
    return bool((least > (1 + UNMARKED) / 2).mean((0, 1)).max() > 0.5)


def _by_marks(labels: Floats, paints: Floats) -> Floats:
    distances = np.linalg.norm(labels[..., None, :] - paints, axis=3)
    own = (distances == distances.min(2, keepdims=True)) & (distances < ALIKE)
    for paint in paints[~own.any((0, 1))]:
        raise SettingsError(
            f"the guide has the colour {in_hex(paint)}, but the labels mark nothing with it"
        )
    return np.where(own.any(2, keepdims=True), ~own, UNMARKED).astype(np.float32)


def _by_likeness(colours: Floats, paints: Floats) -> Floats:
    """Paints are purer than any photograph, so only their differences count: they give the axes,
    and the first parts, of a k-means. A lone paint is set against its opposite."""
    both = paints if len(paints) > 1 else np.concatenate([paints, 1 - paints])
    aims, texels = (
        one - one.mean(0) for one in (_opponent(both), _opponent(colours.reshape(-1, 3)))
    )
    texels[:, 0] /= texels[:, 0].std() + 1e-3
    texels[:, 1:] /= np.linalg.norm(texels[:, 1:].std(0)) + 1e-2
    aims[:, 0] *= LIGHTNESS_WEIGHT
    aims /= np.linalg.norm(aims, axis=1).max() + 1e-6
    texels = texels @ np.linalg.pinv(aims, 0.05) @ aims
    centres = aims * np.linalg.norm(texels.std(0))
    for _ in range(ROUNDS):
        squares = ((texels[:, None] - centres) ** 2).sum(2)
        own = np.eye(len(both))[squares.argmin(1)]
        centres = (own.T @ texels + centres) / (own.sum(0)[:, None] + 1)
    shares = special.softmax(-squares / (4 * squares.min(1).mean() + 1e-6), 1)
    return np.asarray(1 - shares[:, : len(paints)], np.float32).reshape(*colours.shape[:2], -1)


def _opponent(colours: Floats) -> Floats:
    """Lightness, and three channels of hue that change little in shade."""
    light = colours.mean(1, keepdims=True)
    return np.hstack([light, (colours - light) / (2 * light + 0.2)])
