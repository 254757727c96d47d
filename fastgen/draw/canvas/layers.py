"""Painting with several pictures: each is quilted over its own part of the guide and a little
further, and minimum cuts choose the borders between these layers."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy import ndimage

from fastgen.draw.canvas.atlas import Atlas, Flags, Floats, Picture
from fastgen.draw.canvas.canvas import DOWN, PAIRS, RIGHT, Canvas
from fastgen.draw.canvas.description import SCALE, Description
from fastgen.draw.canvas.guides import mixtures, resampled, scattered
from fastgen.draw.canvas.mend import mend
from fastgen.draw.canvas.min_cut import minimum_cut
from fastgen.draw.canvas.renderer import CanvasRenderer, levelled
from fastgen.draw.canvas.seams import FORBIDDEN
from fastgen.draw.mosaic.shading import interpolated
from fastgen.draw.mosaic.source import SHARES, Between
from fastgen.images.maps import Pixels
from fastgen.model.windows import Axis, Indices, Plane, Window

OBEDIENCE = 0.92
# What a cell pays for being a stone's width on the wrong side of the guide's border, at first.
PRICE = 0.02
# A border costs the product of both sides' smoothness, this share of their sum, and a constant.
SUM_SHARE, LEAST_COST, SMOOTHEST = 0.1, 0.02, 3.0
OVERLAP = 1.5  # in stones' widths


class Layers:
    """The `pictures` have the same maps. Each goes where the `guide` (H, W, 3) has its paint."""

    def __init__(
        self,
        pictures: Sequence[Picture],
        guide: Floats,
        paints: Floats,
        size: Indices,
        seed: int,
        progress: bool,
    ) -> None:
        self.level = min(one.level for one in pictures)
        self.blends = all(one.blends for one in pictures)
        canvases = [Canvas.plain(Atlas([one]), size) for one in pictures]
        descriptions = [Description(one.atlas) for one in canvases]
        stone = max(one.stone_width << one.atlas.level - self.level for one in descriptions)
        shape = (-(-size[::-1] >> self.level)).tolist()
        wanted = scattered(mixtures(resampled(guide, shape), paints)[0], stone, seed)
        self.layers, smoothness, outside = list[CanvasRenderer](), [], list[Floats]()
        for number, (canvas, description) in enumerate(zip(canvases, descriptions, strict=True)):
            outside.append(_distance_to(wanted == number) / np.float32(stone))
            ratio = 2 ** (canvas.atlas.level - self.level)
            canvas.pinned = outside[-1][::ratio, ::ratio] > OVERLAP + 3 * ratio / stone
            mend(canvas, description, seed + number, progress=progress)
            self.layers.append(CanvasRenderer(canvas, levelled(canvas)))
            smooth = description.smoothness(description.index(canvas.positions)).clip(0, SMOOTHEST)
            smoothness.append(smooth.repeat(ratio, 0).repeat(ratio, 1)[: shape[0], : shape[1]])
        self.chosen = _bordered(wanted, smoothness, outside)

    def draw(self, window: Window, plane: Plane) -> Pixels:
        """Layers are mixed over one cell, as a mosaic's pieces are."""
        y, x = (Between.of(Axis(), span, self.level) for span in window)
        rows, columns = (
            np.array(one.cells).clip(0, side - 1)
            for one, side in zip((y, x), self.chosen.shape, strict=True)
        )
        y, x = (one.cut()[1] for one in (y, x))
        if not self.blends:
            y, x = (Between(one.cell, SHARES * (one.nearest - one.cell)) for one in (y, x))
        chosen = self.chosen[rows[:, None], columns, None]
        parts = (
            self.layers[number].draw(window, plane)
            * interpolated((chosen == number).astype(np.float32), y, x)
            for number in np.unique(chosen)
        )
        return np.asarray(sum(parts)).clip(0, 1)


def _distance_to(cells: Flags) -> Floats:
    if not cells.any():
        return np.full(cells.shape, np.inf, np.float32)
    return np.asarray(ndimage.distance_transform_edt(~cells), np.float32)


def _bordered(wanted: Indices, smoothness: Sequence[Floats], outside: Sequence[Floats]) -> Indices:
    """The layer of each cell. Disobeying gets dearer until it is rare enough, for every paint."""
    price = PRICE
    while True:
        chosen = wanted.copy()
        costs = [
            np.where(far > OVERLAP, FORBIDDEN, price * (far + 0.2 * (far > 0))) for far in outside
        ]
        for a, b in combinations(np.unique(wanted), 2):
            one, other = smoothness[a], smoothness[b]
            edges = one * other + SUM_SHARE * (one + other) + LEAST_COST
            pair = (chosen == a) | (chosen == b)
            chosen[pair] = np.where(_cheapest_side(pair, edges, costs[b] - costs[a]), b, a)[pair]
        obeys = chosen == wanted
        least = min(obeys[wanted == n].mean() for n in np.unique(wanted))
        if obeys.mean() >= OBEDIENCE and least > 0.5:
            return chosen
        price *= 2


def _cheapest_side(cells: Flags, border: Floats, dearer: Floats) -> Flags:
    """Those of the `cells` that do best to pay `dearer`, when each pays for lying on the `border`:
    one swap of Boykov et al. 2001."""
    edges = np.zeros((*cells.shape, 4), np.int32)
    for (before, after), way in zip(PAIRS, (RIGHT, DOWN), strict=True):
        both = SCALE * (border[before] + border[after]) * (cells[before] & cells[after])
        edges[*before, way] = edges[*after, way + 1] = both
    terminals = np.rint(SCALE * dearer.clip(-FORBIDDEN, FORBIDDEN) * cells).astype(np.int32)
    return minimum_cut(edges, terminals)
