"""Making a photograph tile: a canvas that wraps, and shows it in place except near its edges."""

import logging
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from fastgen.draw.canvas.atlas import Atlas, Flags, Picture, any_in_squares
from fastgen.draw.canvas.canvas import Canvas
from fastgen.draw.canvas.description import Description
from fastgen.draw.canvas.features import waves
from fastgen.draw.canvas.goals import Wrapped
from fastgen.draw.canvas.grout import grout
from fastgen.draw.canvas.levelling import shades
from fastgen.draw.canvas.mend import mend
from fastgen.draw.canvas.renderer import CanvasRenderer, levelled
from fastgen.errors import SettingsError
from fastgen.images.maps import Map, channel_slices
from fastgen.model.lattice import Lattice, Phases
from fastgen.model.mosaic.spec import Tiles
from fastgen.model.windows import Indices

PINNED_SHARE = 0.64
# What a cell beside the pinned part pays for a change. Nearer the edge it pays far less.
INNERMOST_PRICE = 0.15
# What a cell at the edge pays for staying, and the share of the band over which that fades.
EDGE_PRICE, EDGE_DEPTH = 1.0, 0.4
EFFORT, RAGGED = 12, 0.12
# What a shear, which tilts lines, counts beside a stretch of the same share; and the most of both.
SHEAR_WEIGHT, LARGEST_CHANGE = 5, 1 / 3
LEVEL_COURSES = 0.03  # as a slope
UNSEEN_STRETCH = 0.06  # the bands take a stretch alone up to this share of their width
# A step in the lattice does not show if it leaves the mean cell correlated this well with itself.
UNSEEN_STEP, PHASE_BINS = 0.9, 64
# Lines' highest steps show if, at these quantiles, they are so many times the picture's, and more.
CLIFF_QUANTILES, CLIFFS, UNSEEN_CLIFF = (0.5, 0.95), np.array([1.6, 4]), 0.03

log = logging.getLogger("fastgen")


def fitted(picture: Picture, axes: Tiles) -> Picture:
    """Cropped, extended or sheared about its middle, so that its lattice closes."""
    size, lattice = picture.size, picture.lattice
    if not lattice:
        return picture
    sides = np.diag(size)
    for axis in np.flatnonzero(np.array(axes) & ~np.array(picture.tiles)):
        closing, change = _closing_side(lattice, sides[axis], 2**picture.level)
        if _correlation(picture, lattice, closing - sides[axis]) >= UNSEEN_STEP:
            continue
        if change > LARGEST_CHANGE and len(lattice.steps) == 2:
            courses = min(lattice.frequencies, key=lambda one: abs(one).min() / abs(one).max())
            if abs(courses).min() < LEVEL_COURSES * abs(courses).max():  # their bond may be broken
                stripes = Lattice.from_frequencies(courses[None])
                return fitted(picture._replace(lattice=stripes), axes)
        if change > LARGEST_CHANGE:
            raise SettingsError(
                "the picture cannot tile: its pattern is too slanted or too coarse to meet itself; "
                "straighten it, or crop it to whole repeats, with --corners"
            )
        sides[axis] = closing
    if (strain := np.linalg.norm(sides / size[:, None] - np.eye(2), 2)) == 0:
        return picture
    log.info("Stretched or sheared by %.1f%%, so that the lattice closes.", 100 * strain)
    return _warped(picture, lattice, sides)


def _closing_side(lattice: Lattice, side: Indices, cell: int) -> tuple[Indices, float]:
    """The lattice vector that changes a `side` least, and how much that is."""
    steps = np.array(list(product(range(-4, 5), repeat=len(lattice.steps)))) @ lattice.vectors
    gaps = Phases(lattice).snap(side + np.rint(steps).astype(np.int64)) - side
    if len(lattice.steps) == 1 and (crossed := lattice.frequencies[0] @ side):
        upright = np.outer((np.round(crossed) + np.arange(-1, 2)) / crossed - 1, side)
        gaps = np.vstack([gaps, np.rint(upright).astype(np.int64)])
    gaps[2 * abs(gaps) <= cell] = 0
    along, across = (gaps[:, one][:, 0] / side.max() for one in (side > 0, side == 0))
    changes = abs(along) + SHEAR_WEIGHT * abs(across)
    return side + gaps[changes.argmin()], changes.min()


def _correlation(picture: Picture, lattice: Lattice, step: Indices) -> float:
    """Of the lattice's mean cell with itself, moved by `step`. Uneven rows of stones have a soft
    one, and are not worth a stretch that changes every pixel."""
    y, x = np.ogrid[: len(picture.pixels), : picture.pixels.shape[1]]
    shape = (PHASE_BINS,) * len(lattice.steps)
    phases = [
        np.floor(PHASE_BINS * (fx * x + fy * y)).astype(int) for fx, fy in lattice.frequencies
    ]
    bins = np.ravel_multi_index(phases, shape, "wrap").ravel()
    grey = picture.pixels[..., : picture.maps[0].channels].mean(2).ravel()
    sums = np.bincount(bins, grey - grey.mean(), np.prod(shape)).reshape(shape)
    power = abs(np.fft.fftn(sums)) ** 2
    harmonics = np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in shape), indexing="ij")
    turns = np.stack(harmonics, -1) @ lattice.frequencies @ step
    return float((power * np.cos(2 * np.pi * turns)).sum() / max(power.sum(), 1e-9))


def _warped(picture: Picture, lattice: Lattice, sides: Indices) -> Picture:
    """Its `sides` (2, 2) become upright. What it then lacks is ignored."""
    size = sides.diagonal()
    step, order = sides / size[:, None], 3 * (picture.blends and np.count_nonzero(sides) > 2)
    corner = (picture.size - 1 - (size - 1) @ step) // 2
    where = {"matrix": step.T[::-1, ::-1], "offset": corner[::-1], "output_shape": size[::-1]}
    planes = [
        ndimage.affine_transform(one, output=np.float32, order=order, mode="mirror", **where)
        for one in np.moveaxis(picture.pixels, 2, 0)
    ]
    kind = picture.pixels.dtype
    ignored = ndimage.affine_transform(picture.mask, order=0, mode="grid-constant", cval=1, **where)
    return picture._replace(
        pixels=np.stack(planes, 2).round().clip(0, np.iinfo(kind).max).astype(kind),
        lattice=Lattice.from_frequencies(lattice.frequencies @ step.T),
        ignored=ignored,
        avoided=ndimage.affine_transform(picture.barred, order=0, **where),
    )


def tiled(
    picture: Picture, size: Indices, axes: Tiles, seed: int, progress: bool
) -> CanvasRenderer | Picture:
    """A `fitted` picture as a tile of its former `size`. What it ignores is replaced too."""
    open_axes = np.array(axes) & ~np.array(picture.tiles)
    band = (1 - PINNED_SHARE ** (1 / max(open_axes.sum(), 1))) / 2
    closed = _closed(picture, axes, band, seed, progress)
    if (size == picture.size).all():
        return closed
    tile = closed.picture(picture.size)
    for axis in np.flatnonzero(size != picture.size).tolist():
        pixels = _stretched(tile.pixels, 1 - axis, size[axis], band, picture.blends)
        tile = tile._replace(pixels=pixels)
    return tile


def _stretched(
    pixels: NDArray[Any], axis: int, side: int, band: float, blends: bool
) -> NDArray[Any]:
    """To a new `side`, by Catmull-Rom splines. The middle stays where the photograph had it, unless
    the `band` along each edge is too narrow to hide the change."""
    old = pixels.shape[axis]
    before, width = (side - old) // 2, max(band * side, abs(side - old) / UNSEEN_STRETCH / 2)
    knots = np.array([0, min(width, side / 2), max(side - width, side / 2), side])
    at = np.interp(np.arange(side) + 0.5, knots, knots - [0, before, before, side - old]) - 0.5
    first, t = np.divmod(at if blends else np.rint(at), 1)
    u, total = 1 - t, np.float32(0)
    weights = -t * u * u, 2 * u + t * u * (2 - 3 * t), 2 * t + t * u * (2 - 3 * u), -t * t * u
    for step, weight in enumerate(weights, -1):
        share = np.expand_dims(weight.astype(np.float32) / 2, (1 - axis, 2))
        total += share * pixels.take(first.astype(int) + step, axis, mode="wrap")
    return np.asarray(np.rint(total).clip(0, np.iinfo(pixels.dtype).max), pixels.dtype)


def _closed(
    picture: Picture, axes: Tiles, band: float, seed: int, progress: bool
) -> CanvasRenderer:
    size, open_axes = picture.size, np.array(axes) & ~np.array(picture.tiles)
    for axis in np.flatnonzero(open_axes & picture.blends).tolist():
        picture = _without_lean(picture, axis, band)
    atlas = Atlas([picture])
    canvas = Canvas.plain(atlas, size, axes)
    canvas.positions = home = canvas.in_place()
    lacking = any_in_squares(picture.mask, atlas.level)
    if not open_axes.any() and not lacking.any():
        log.info("The picture tiles already, so it is left as it is.")
        return CanvasRenderer(canvas)
    description, depth = Description(atlas), np.full(lacking.shape, 2, np.float32)
    for distance, side, is_open in zip(
        canvas.from_the_edge(), lacking.shape, open_axes[::-1], strict=True
    ):
        depth = np.minimum(depth, distance / np.float32(band * side)) if is_open else depth
    edge_prices = EDGE_PRICE * (1 - depth / EDGE_DEPTH).clip(0)
    # A cut that is driven inwards would run straight along the pinned part.
    if not picture.is_ruled and RAGGED * band * min(depth.shape) >= 1:
        depth *= 1 + RAGGED * (1 + waves(depth.shape, 2)).clip(0, 2) * (depth < 1) * depth
    if lacking.any():
        away = canvas.distance_to(lacking)
        depth = np.minimum(depth, away / description.stone_width, dtype=np.float32)
        home[away < 2] = 0
    home[depth == 0] = 0
    canvas.positions, canvas.pinned = home.copy(), depth >= 1
    prices, reach = INNERMOST_PRICE * depth**2, band * size.min()
    goal = Wrapped(home, prices, edge_prices, atlas.origins[0], size, reach)
    mend(canvas, description, seed, goal=goal, effort=EFFORT, progress=progress)
    grout(replace(canvas, pinned=np.zeros_like(lacking)), description)  # a sliver may reach inside
    renderer = CanvasRenderer(canvas, levelled(canvas, goal.kept(canvas)))
    cliffs = _cliffs(picture, renderer.picture(size), open_axes)
    if cliffs and picture.blends:
        added = shades(canvas, canvas.pinned, wholly=True)
        before = np.zeros_like(added) if renderer.added is None else renderer.added
        for one, channels in channel_slices(picture.maps):
            if one not in cliffs:  # or its stones would be tinted
                added[..., channels] = before[..., channels]
        renderer = CanvasRenderer(canvas, added)
        cliffs = _cliffs(picture, renderer.picture(size), open_axes)
    for one, sides in cliffs.items():
        raise SettingsError(
            f"the picture cannot tile: its {one.name} differs too much between {sides}, and a step "
            "would remain; try --even-light, --tile-axis, or a larger or more even part"
        )
    return renderer


def _without_lean(picture: Picture, axis: int, band: float) -> Picture:
    """A map that rises from one edge to the other comes back down over the `band` along them.
    No patch could suit both ends."""
    lines = np.moveaxis(picture.reduced(picture.level), 1 - axis, 0)
    means, along = lines.mean(1), np.linspace(-0.5, 0.5, len(lines))
    slopes = np.polyfit(along, means, 1)[0]
    # The lesser of the two, since one edge may lie in a joint, and a slope may be the texture's.
    leans = np.median([slopes, means[-1] - means[0], 0 * slopes], 0)
    spreads = (lines - along[:, None, None] * slopes).std((0, 1))
    side, white = picture.size[axis], np.iinfo(picture.pixels.dtype).max
    at = (np.arange(side) + 0.5) / side
    ramp = np.expand_dims(np.interp(at, [0, band, 1 - band, 1], [0.5, 0, 0, -0.5]), axis)
    pixels = picture.pixels.copy()
    for _, channels in channel_slices(picture.maps):
        if np.linalg.norm(leans[channels]) > np.linalg.norm(spreads[channels]):
            added = np.rint(white * ramp[..., None] * leans[channels]).astype(np.int32)
            pixels[..., channels] = (pixels[..., channels] + added).clip(0, white)
    return picture._replace(pixels=pixels)


def _cliffs(picture: Picture, tile: Picture, axes: Flags) -> dict[Map, str]:
    """The maps whose steps are far higher in the `tile`, and between which sides most."""
    (before, after), found = (one.reduced(picture.level) for one in (picture, tile)), []
    for axis, (one, channels) in product(1 - np.flatnonzero(axes), channel_slices(picture.maps)):
        own, steps = (
            np.quantile(abs(each[..., channels]).max((axis, 2)), CLIFF_QUANTILES)
            for each in (np.diff(before, axis=axis), after - np.roll(after, 1, axis))
        )
        if (excess := (steps - CLIFFS * own).max()) > UNSEEN_CLIFF:
            found.append((excess, one, ("top and bottom", "left and right")[axis]))
    return {one: sides for _, one, sides in sorted(found, key=lambda cliff: cliff[0])}
