"""`fastgen.train`."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fastgen.api.inputs import Corners, read_input, with_preparation
from fastgen.errors import SettingsError
from fastgen.files import PathLike
from fastgen.images.read import ImageSource
from fastgen.images.settings import Resolution
from fastgen.recipe import Recipe, load_recipe
from fastgen.run_folder import RunFolder
from fastgen.sampling.texture import Texture
from fastgen.training.checkpoint import read_checkpoint
from fastgen.training.run import Run
from fastgen.training.trainer import Hardware

log = logging.getLogger("fastgen")


def train(
    exemplar: ImageSource,
    output: PathLike | None = None,
    *,
    model: str | None = None,
    config: PathLike | None = None,
    steps: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    maps: Mapping[str, ImageSource] | None = None,
    material: bool = False,
    resolution: Resolution | None = None,
    corners: Corners | None = None,
    even_light: bool | None = None,
    ignore: ImageSource | None = None,
    run_dir: PathLike | None = None,
    resume: bool = False,
    force: bool = False,
    device: str = "auto",
    devices: int = 1,
    precision: str = "auto",
    progress: bool = True,
) -> Texture:
    """Train a generator on one picture, and on its further `maps` if it is a material.

    A zip archive, or with `material` a folder, is searched for a material's maps. `resolution`
    is "full" or a shorter side. `corners`, four (x, y) from the top left clockwise, are
    straightened; `even_light` removes gradients; the white of the mask `ignore` is left out.

    `config` names a recipe or a YAML file. `settings`, such as `{"loss.style.weight": 2}`, go
    over it, and `model`, `steps` and `seed` over those. The model is saved to `output`.
    Checkpoints and TensorBoard events go to `run_dir`, by default `runs/NAME` beside `output`.
    With neither, nothing is written. Ctrl-C saves both, then raises `KeyboardInterrupt`.
    """
    target = None if output is None else Path(output)
    usual = RunFolder.beside(target) if target else None
    folder = RunFolder(Path(run_dir)) if run_dir else usual
    if resume and not folder:
        raise SettingsError("resume needs the output or the run_dir of the run to carry on")
    saved = None
    if resume and folder and folder.checkpoint.exists():
        saved = read_checkpoint(folder.checkpoint)
    recipe = load_recipe(config, Recipe.parse(saved[1].recipe) if saved else None)
    recipe = recipe.changed(settings or {}).given(model=model, seed=seed)
    recipe = recipe.given(**{f"{recipe.loop_name}.steps": steps})
    recipe = with_preparation(recipe, resolution, corners, even_light, ignore)
    hardware = Hardware(device, devices, str(precision))
    picture = read_input(exemplar, recipe, maps, material, ignore, target)
    run = Run(picture, recipe, hardware, target, folder, saved, progress)
    run.check(resume, force)
    if resume and folder and not saved:
        log.info("There is no checkpoint in %s, so the run starts from its beginning.", folder.path)
    return run.train()
