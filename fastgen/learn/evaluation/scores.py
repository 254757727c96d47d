"""`fastgen.evaluate`."""

import os
from collections.abc import Callable, Sequence
from itertools import combinations
from statistics import fmean

from torch import Tensor

from fastgen.core.files import PathLike
from fastgen.errors import FileError
from fastgen.images.read import ImageSource, describe
from fastgen.learn.evaluation import functional, metrics
from fastgen.learn.evaluation.realism import Realism
from fastgen.learn.exemplar.exemplar import ExemplarSettings, Resolution, read_exemplar
from fastgen.learn.exemplar.pictures import as_rgb, read_picture

# The coarsest patches are 5 cells of 8 px.
PATCH_REACH = 40
Scores = dict[str, float | None]


class Scorer:
    """Scores pictures (C, H, W) against one exemplar; if it is `large`, their shapes too."""

    def __init__(self, exemplar: Tensor, large: bool = False) -> None:
        self.metrics = dict[str, Callable[[Tensor], Tensor]](gram=metrics.GramDistance(exemplar))
        if large:
            self.metrics["coarse"] = metrics.CoarseDistance(exemplar)
            self.metrics["spread"] = lambda x: functional.spread(as_rgb(exemplar), as_rgb(x[0]))
        self.metrics |= {
            "patches": metrics.PatchDistance(exemplar),
            "layout": metrics.LayoutDistance(exemplar),
            "copying": metrics.Copying(exemplar),
            "seam": metrics.SeamVisibility(),
        }

    def __call__(self, pictures: Sequence[Tensor]) -> list[Scores]:
        side = metrics.DIVERSITY_SIDE
        middles = [as_rgb(functional.central_window(p, side, side)) for p in pictures]
        pairs = combinations(range(len(pictures)), 2)
        apart = {(a, b): functional.diversity(middles[a], middles[b]).item() for a, b in pairs}
        rows: list[Scores] = []
        for index, picture in enumerate(pictures):
            scores = {name: metric(picture[None]).item() for name, metric in self.metrics.items()}
            own = [value for pair, value in apart.items() if index in pair]
            rows.append({**scores, "diversity": fmean(own) if own else None})
        return rows


def mean_scores(rows: Sequence[Scores]) -> Scores:
    known = {name: [v for row in rows if (v := row[name]) is not None] for name in rows[0]}
    return {name: fmean(values) if values else None for name, values in known.items()}


def evaluate(
    exemplar: ImageSource,
    images: ImageSource | Sequence[ImageSource],
    *,
    exemplar_size: int | None = None,
    resolution: Resolution | None = None,
    realism: bool = False,
    realism_weights: PathLike | None = None,
) -> list[Scores]:
    """For each image: gram, patches, layout, copying and seam, for which lower is better, and
    its diversity from the other images, None if it is alone.

    The exemplar is read at the `resolution` that was trained with, or reduced to `exemplar_size`.
    A resolution, or a large exemplar, adds two scores: coarse, and spread, which is best at 1.
    With `realism`, or a folder of `realism_weights`, there are `Realism`'s far and near.
    """
    if isinstance(images, str | os.PathLike) or not isinstance(images, Sequence):
        images = [images]
    settings = ExemplarSettings.parse({"resolution": resolution or exemplar_size or "full"})
    colour = read_exemplar(exemplar, settings).colour
    pictures, side = [read_picture(image) for image in images], min(colour.shape[1:])
    large = bool(resolution) or side > (exemplar_size or settings.size)
    least = min(PATCH_REACH, side)
    for image, (_, height, width) in zip(images, (p.shape for p in pictures), strict=True):
        if min(width, height) < least:
            raise FileError(f"{describe(image)} is {width}x{height}; scores need {least} px a side")
        if large and not (resolution or exemplar_size) and min(width, height) < side:
            raise FileError(
                f"{describe(image)} is smaller than the exemplar, so its scale is unclear; give "
                "--resolution full, or the shorter side that the exemplar was reduced to"
            )
    judge = Realism(colour, realism_weights) if realism or realism_weights else None
    rows = Scorer(colour, large)(pictures)
    if judge is not None:
        for row, picture in zip(rows, pictures, strict=True):
            row |= {name: score.item() for name, score in judge(picture[None]).items()}
    return rows
