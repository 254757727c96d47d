"""`fastgen.compare`: trained models beside the iterative baseline."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import Any

from torch import Tensor

from fastgen.api.optimize import optimize
from fastgen.errors import SettingsError
from fastgen.evaluation import functional
from fastgen.evaluation.page import Entry, render_page
from fastgen.evaluation.scores import Scorer, Scores, mean_scores
from fastgen.files import PathLike, check_writable, write_atomically
from fastgen.images.exemplar import read_exemplar
from fastgen.images.read import ImageSource, describe
from fastgen.recipe import load_recipe
from fastgen.sampling.texture import Texture, load

SAMPLES, TIMINGS, MAX_SIDE = 3, 7, 512


def compare(
    exemplar: ImageSource,
    models: Sequence[PathLike | Texture],
    output: PathLike,
    *,
    config: PathLike | None = None,
    steps: int | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> None:
    """Write one self-contained HTML page. `config`, `steps` and `settings` are the baseline's,
    which runs once, on the CPU as the models do, and makes a tile."""
    if isinstance(models, str | os.PathLike | Texture):
        raise SettingsError("models must be a list")
    colour = read_exemplar(exemplar, load_recipe(config).changed(settings or {}).exemplar).colour
    textures = [model if isinstance(model, Texture) else load(model) for model in models]
    check_writable(Path(output))
    height, width = (min(side, MAX_SIDE) for side in colour.shape[1:])

    start = time.perf_counter()
    baseline = optimize(
        colour,
        size=(width, height),
        tile=True,
        config=config,
        steps=steps,
        settings=settings,
        device="cpu",
        progress=progress,
    )
    baseline_seconds = time.perf_counter() - start

    scorer, entries = Scorer(colour), []
    for model, texture in zip(models, textures, strict=True):
        name = repr(model) if isinstance(model, Texture) else os.fspath(model)
        entries.append(_entry(name, texture, scorer, width, height))
    scores = scorer([baseline])[0]
    entries.append(
        Entry("Baseline", "optimize", [baseline], baseline, scores, "none", baseline_seconds)
    )
    page = render_page(describe(exemplar), colour, entries, baseline_seconds)
    write_atomically(Path(output), page.encode(errors="replace"))


def _entry(name: str, texture: Texture, scorer: Scorer, width: int, height: int) -> Entry:
    def draw(seed: int, tile: bool = False) -> Tensor:
        return texture.sample(width, height, seed=seed, tile=tile)[texture.maps["colour"]].cpu()

    samples, tile, info = (
        [draw(seed) for seed in range(SAMPLES)],
        draw(SAMPLES, True),
        texture.info(),
    )
    scores: Scores = {
        **mean_scores(scorer(samples)),
        "seam": functional.seam_visibility(tile).item(),
    }
    cost = f"{info['seconds']:.0f} s, {info['steps']:,} steps"
    return Entry(name, info["model"], samples, tile, scores, cost, _seconds(lambda: draw(0)))


def _seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(TIMINGS):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)
