"""`fastgen.compare`: trained models beside the iterative baseline."""

import logging
import os
import time
import timeit
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import Any

from torch import Tensor

from fastgen.api.optimize import optimize
from fastgen.core.file_set import FileSet
from fastgen.core.files import PathLike, paths_among
from fastgen.core.settings import without_folders
from fastgen.errors import SettingsError
from fastgen.images.read import ImageSource
from fastgen.learn.evaluation import functional
from fastgen.learn.evaluation.page import Entry, render_page
from fastgen.learn.evaluation.scores import Scorer, Scores, mean_scores
from fastgen.learn.exemplar.exemplar import Resolution, read_exemplar
from fastgen.learn.runs.recipe_files import optimize_recipe, stored_recipe
from fastgen.texture import Texture, load

SAMPLES, TIMINGS = 3, 7
MAX_SIDE, LARGE_SIDE = 512, 1024
# Dotted, so that they replace no group of the user's nested settings.
PREPARED = dict.fromkeys(["exemplar.corners", "exemplar.aspect", "exemplar.ignore"])

log = logging.getLogger("fastgen")


def compare(
    exemplar: ImageSource,
    models: Sequence[PathLike | Texture],
    output: PathLike,
    *,
    config: PathLike | None = None,
    steps: int | None = None,
    settings: Mapping[str, Any] | None = None,
    resolution: Resolution | None = None,
    progress: bool = True,
) -> None:
    """Write one self-contained HTML page. `config`, `steps` and `settings` are the baseline's,
    which runs once, on the CPU as the models do, and makes a tile. `resolution` is by default
    that of the first model which has one."""
    if isinstance(models, str | os.PathLike | Texture):
        raise SettingsError("models must be a list")
    textures = [model if isinstance(model, Texture) else load(model) for model in models]
    own = [stored_recipe(texture.info()["recipe"]).exemplar for texture in textures]
    recipe = optimize_recipe(config, settings)
    theirs = next((one.resolution for one in own if one.resolution), None)
    resolution = resolution or recipe.exemplar.resolution or theirs
    wanted = recipe.changed({"exemplar.resolution": resolution}).exemplar
    read, large = read_exemplar(exemplar, wanted), resolution is not None
    colour, theirs_too = read.colour, [one for texture in textures for one in texture._inputs]
    shared = without_folders({"exemplar": dict(wanted)})["exemplar"]
    others = {name for one in own for name, value in one if value != shared[name]}
    for name in sorted(others - {"derive_maps", "relief", *wanted.constants}):  # maps are unscored
        log.warning(
            "a model was trained with another --exemplar.%s, which its scores will show", name
        )
    files = FileSet([*read.sources, *theirs_too, *paths_among(config)])
    files.check(Path(output))
    height, width = (min(side, LARGE_SIDE if large else MAX_SIDE) for side in colour.shape[1:])

    start = time.perf_counter()
    baseline = optimize(
        colour,
        size=(width, height),
        tile=True,
        config=config,
        steps=steps,
        settings={**(settings or {}), **PREPARED, "exemplar.even_light": False},
        resolution="full" if large else None,
        device="cpu",
        progress=progress,
    )
    seconds = time.perf_counter() - start

    scorer, entries = Scorer(colour, large), []
    for model, texture in zip(models, textures, strict=True):
        name = repr(model) if isinstance(model, Texture) else Path(model).name
        entries.append(_entry(name, texture, scorer, width, height))
    scores = scorer([baseline])[0]
    entries.append(Entry("Baseline", "optimize", [baseline], baseline, scores, "none", seconds))
    page = render_page(read.name, colour[:, : 2 * LARGE_SIDE, : 2 * LARGE_SIDE], entries, seconds)
    files.write(Path(output), page.encode(errors="replace"))


def _entry(name: str, texture: Texture, scorer: Scorer, width: int, height: int) -> Entry:
    def draw(seed: int, tile: bool = False) -> Tensor:
        return texture.sample(width, height, seed=seed, tile=tile)[texture.maps["colour"]].cpu()

    samples = [draw(seed) for seed in range(SAMPLES)]
    tile, info = draw(SAMPLES, True), texture.info()
    scores: Scores = {
        **mean_scores(scorer(samples)),
        "seam": functional.seam_visibility(tile).item(),
    }
    cost = f"{info['seconds']:.0f} s, {info['steps']:,} steps"
    seconds = median(timeit.repeat(lambda: draw(0), repeat=TIMINGS, number=1))
    return Entry(name, info["model"], samples, tile, scores, cost, seconds)
