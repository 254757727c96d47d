"""Painting with several pictures. Each is quilted over its own part of the guide and a little
further. Where they overlap the highest shows, once each is raised by its share of the guide."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage, special

from fastgen.draw.canvas import SLOW_CELLS
from fastgen.draw.canvas.atlas import Atlas, Flags, Floats, Picture
from fastgen.draw.canvas.canvas import Canvas, picked
from fastgen.draw.canvas.description import Description
from fastgen.draw.canvas.features import blurred, waves
from fastgen.draw.canvas.guides import resampled, shares_of
from fastgen.draw.canvas.mend import mend
from fastgen.draw.canvas.mortar import areas
from fastgen.draw.canvas.renderer import CanvasRenderer, levelled
from fastgen.draw.mosaic.shading import interpolated
from fastgen.draw.mosaic.source import Between
from fastgen.images.maps import Map, Pixels
from fastgen.model.mosaic.spec import Tiles
from fastgen.model.windows import Indices, Plane, Window

# A layer's score is the logarithm of its share, plus its rise on [0, 1] times this span. With
# rises of this deviation, each layer wins about its share. The engines' shader does the same.
RISE_SPAN, RISE_DEVIATION, SHARPNESS = 7.0, 1.2, 4.0
RISE = (Map(name="rise", channels=1, depth=8),)
LEAST_SHARE, ABSENT = 2e-4, -100
WHOLE_STONE, JOINT = 12, -1.5  # what is added to the score
STRENGTHENING = 3
FINE_SIDE = 200  # in texels
OVERLAP = 1.5  # in stones' widths


def rises(descriptions: Sequence[Description], heights: Sequence[Floats]) -> list[Picture]:
    """How far each pixel stands above its surroundings. A height map has no scale, so each octave
    of it counts as much as that of the colours: blades for grass, and whole stones for cobbles."""
    pictures, found = [one.atlas.pictures[0] for one in descriptions], []
    for description, picture, own in zip(descriptions, pictures, heights, strict=True):
        both, above = np.dstack([own, np.log(picture.grey(picture.reduced(0)) + 0.05)]), 0 * own
        for octave in range(description.stone_width.bit_length() + picture.level):
            band = both - (both := blurred(both, 2**octave, picture.tiles))
            above += band[..., 0] / (band[..., 0].std() + 1e-5) * (band[..., 1].var() + 1e-5)
        found.append(above / np.sqrt(above.std() + 1e-9))
    gain = RISE_DEVIATION / RISE_SPAN / np.sqrt(np.mean([one.var() for one in found]) + 1e-12)
    levels = (np.rint(255 * (0.5 + gain * one[..., None]).clip(0.1, 1)) for one in found)
    return [
        a._replace(pixels=b.astype(np.uint8), maps=RISE)
        for a, b in zip(pictures, levels, strict=True)
    ]


class Layers:
    """The `pictures` have the same maps, and those `heights`. Each goes where the `guide`
    (H, W, 3) has its paint. Along the axes that it `tiles`, the result's edges meet."""

    def __init__(
        self,
        pictures: Sequence[Picture],
        heights: Sequence[Floats],
        guide: Floats,
        paints: Floats,
        size: Indices,
        tiles: Tiles,
        seed: int,
        progress: bool,
    ) -> None:
        pictures = [_affordable(one, size) for one in pictures]
        canvases = [Canvas.plain(Atlas([one]), size, tiles, bent=True) for one in pictures]
        descriptions = [Description(one.atlas) for one in canvases]
        self.grid = min(canvases, key=lambda one: one.atlas.level)
        self.sharpness = SHARPNESS if all(one.blends for one in pictures) else 1e4
        shape, level = self.grid.pinned.shape, self.grid.atlas.level
        stone = max(one.stone_width << one.atlas.level - level for one in descriptions)
        radius = min(stone // 6, min(shape) // 48) + 1
        shares, broad = _softened(shares_of(guide, paints, shape), radius, tiles, seed)
        margin = OVERLAP * stone * any(one.joints for one in descriptions) + 3
        self.scores, self.layers, lifted = np.log(shares + LEAST_SHARE), [], []
        for number, rise in enumerate(rises(descriptions, heights)):
            canvas, wanted = canvases[number], shares[..., number] > 0.004
            far = self.grid.distance_to(wanted) if wanted.any() else np.full(shape, np.inf)
            self.scores[far > margin, number] = ABSENT
            canvas.pinned = resampled(far, canvas.pinned.shape) > margin + (3 << rise.level - level)
            mend(canvas, descriptions[number], seed + number, progress=progress)
            risen = replace(canvas, atlas=Atlas([rise]))
            drawn = CanvasRenderer(canvas, levelled(canvas))
            self.layers.append((drawn, CanvasRenderer(risen)))
            lifted.append(resampled(risen.atlas.shade(canvas.positions), shape))
        winners = (self.scores + RISE_SPAN * np.dstack(lifted)).argmax(2)
        for number, (canvas, description) in enumerate(zip(canvases, descriptions, strict=True)):
            if description.joints:
                stones = resampled(description.stones(canvas.positions), shape)
                added = _whole(stones, winners == number, 2 * stone, tiles, seed)
                uncrossed = np.delete(broad, number, 2).min(2, initial=1) ** 4
                self.scores[..., number] += np.minimum(added, added * uncrossed)

    def draw(self, window: Window, plane: Plane) -> Pixels:
        axes = zip(self.grid.frame.plane.axes, window, strict=True)
        y, x = (Between.of(axis, span, self.grid.atlas.level) for axis, span in axes)
        cells = picked(self.scores, self.grid.cells(Window(y.cells, x.cells)))
        present = (cells.max(2, keepdims=True) - cells < RISE_SPAN).any((0, 1))
        layers = [self.layers[n] for n in np.flatnonzero(present)]
        scores = interpolated(cells[..., present], y.cut()[1], x.cut()[1])
        scores += RISE_SPAN * np.concatenate([rise.draw(window, plane) for _, rise in layers])
        parts = zip(special.softmax(self.sharpness * scores, 0), layers, strict=True)
        mixed = sum(share * one.draw(window, plane) for share, (one, _) in parts)
        return np.asarray(mixed).clip(0, 1)


def _affordable(picture: Picture, size: Indices) -> Picture:
    """For a large result its cells are twice as wide, which takes a quarter of the time."""
    slow = size.prod() >> 2 * picture.level > SLOW_CELLS**2
    fine = picture.size.min() >> picture.level >= FINE_SIDE
    return picture._replace(level=picture.level + (1 if slow and fine else 0))


def _softened(shares: Floats, radius: int, tiles: Tiles, seed: int) -> tuple[Floats, Floats]:
    """Borders wander and fade over about the `radius`. A narrow stroke would vanish so, and is
    strengthened instead. With the shares (h, w, K) comes how broad each is, from 0 to 1."""

    def soft(maps: Floats) -> Floats:
        return blurred(blurred(maps, radius, tiles), radius, tiles)

    edges: Any = ["wrap" if wraps else "clip" for wraps in tiles[::-1]]
    faded, shape, around = soft(shares), shares.shape[:2], (6 * radius, 6 * radius, 1)
    left, had = (ndimage.maximum_filter(one, around, mode="wrap") for one in (faded, shares))
    broad = blurred((2.5 * (left + 0.03) / (had + 0.03) - 1).clip(0, 1), radius, tiles).clip(0, 1)
    moves = np.rint([0.7 * radius * waves(shape, 2 * radius, seed + n) for n in (0, 1)]).astype(int)
    at = np.ravel_multi_index(tuple(np.indices(shape) + moves), shape, edges)
    narrow = 1 - broad.min(2, keepdims=True)
    mixed = faded.reshape(-1, shares.shape[2])[at] * (1 - narrow) + shares * narrow
    return mixed.clip(0) * (1 + STRENGTHENING * (1 - broad)), broad


def _whole(stones: Flags, won: Flags, widest: int, tiles: Tiles, seed: int) -> Floats:
    """What to add to a layer's score, so that each of its `stones` shows whole or not at all. One
    that has `won` more of its cells is likelier to."""
    margins = [(widest * wraps,) * 2 for wraps in tiles[::-1]]
    luck = np.pad(np.random.default_rng(seed).uniform(0.15, 0.85, stones.shape), margins, "wrap")
    stones, won = (np.pad(one, margins, "wrap") for one in (stones, won))
    labels, count = ndimage.label(stones)
    numbers, chances = np.arange(count + 1), np.zeros(count + 1)
    chances[labels] = luck  # that of its last cell, which is the same on both sides of a tile
    votes = np.where(ndimage.sum_labels(won - chances[labels], labels, numbers) > 0, 1, -1)
    own = WHOLE_STONE * votes[labels] * (areas(labels) < widest**2)
    nearest = own[*ndimage.distance_transform_edt(~stones, None, False, True)]
    added = np.where(stones, own, np.minimum(nearest, JOINT)).astype(np.float32)
    return np.asarray(added[*(slice(n, -n or None) for n, _ in margins)])
