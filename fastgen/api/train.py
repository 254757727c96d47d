"""`fastgen.train`."""

import logging
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from fastgen.api.inputs import Corners, read_input, with_preparation
from fastgen.core.files import PathLike
from fastgen.draw.tensors.devices import choose_device, under_torchrun
from fastgen.errors import SettingsError
from fastgen.images.read import ImageSource
from fastgen.learn.exemplar.settings import Resolution
from fastgen.learn.mosaic.run import fit
from fastgen.learn.runs.budget import Budget
from fastgen.learn.runs.files import check_files, is_made_from
from fastgen.learn.runs.folder import RunFolder
from fastgen.learn.runs.recipe import Recipe, load_recipe
from fastgen.texture import Texture

log = logging.getLogger("fastgen")


def train(
    exemplar: ImageSource,
    output: PathLike | None = None,
    *,
    model: str | None = None,
    config: PathLike | None = None,
    steps: int | None = None,
    time: float | str | None = None,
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
    """Train a network or fit a mosaic, on one picture and any further `maps` of its material.

    A zip archive, or with `material` a folder, is searched for a material's maps. `resolution`
    is "full" or a shorter side. `corners`, four (x, y) from the top left clockwise, are
    straightened; `even_light` removes gradients; the white of the mask `ignore` is left out.

    `config` names a recipe or a YAML file. `settings`, such as `{"loss.style.weight": 2}`, go
    over it, and `model`, `steps` and `seed` over those. `time`, in seconds or as "5m", chooses the
    steps instead. The model is saved to `output`.
    Checkpoints and TensorBoard events go to `run_dir`, by default `runs/NAME` beside `output`.
    With neither, nothing is written. Ctrl-C saves both, then raises `KeyboardInterrupt`.
    """
    budget = None if time is None else Budget.parse(time)
    if budget and steps is not None:
        raise SettingsError("give either steps or time, not both")
    if budget and (devices != 1 or under_torchrun()):
        raise SettingsError("time works on one device; with several, give steps")
    target = None if output is None else Path(output)
    usual = RunFolder.beside(target) if target else None
    folder = RunFolder(Path(run_dir)) if run_dir else usual
    if resume and not folder:
        raise SettingsError("resume needs the output or the run_dir of the run to carry on")
    saved = None
    if resume and folder and folder.checkpoint.exists():
        from fastgen.learn.training.checkpoint import read_checkpoint

        saved = read_checkpoint(folder.checkpoint)
    recipe = load_recipe(config, Recipe.stored(saved[1].recipe) if saved else None)
    recipe = recipe.changed(settings or {}).given(model=model, seed=seed)
    recipe = with_preparation(recipe, resolution, corners, even_light, ignore).lasting(steps)
    if budget and saved:  # the steps were chosen when the run began
        begun = Recipe.stored(saved[1].recipe)
        steps_of = {
            f"{begun.loop_name}.steps": begun.loop.steps,
            "detail.steps": begun.detail.steps,
        }
        recipe = recipe.changed(steps_of)
    read = partial(read_input, exemplar, recipe, maps, material, ignore, target)
    if recipe.model == "mosaic" and not saved:
        if devices != 1:
            raise SettingsError("a mosaic is fitted on one device; leave devices out")
        if budget:
            raise SettingsError("a mosaic is fitted in seconds; leave time out")
        where, picture = choose_device(device), read()
        own = resume and is_made_from(target, recipe, picture.digest())
        check_files(target, folder, force or own, force or resume)
        return fit(picture, recipe, where, target, folder, progress)

    # Lightning takes seconds to import, which is much of a mosaic's time.
    from fastgen.learn.training.run import Run
    from fastgen.learn.training.trainer import Hardware

    hardware = Hardware(device, devices, str(precision))
    run = Run(read(), recipe, hardware, target, folder, saved, progress, budget)
    run.check(resume, force)
    if resume and folder and not saved:
        log.info("There is no checkpoint in %s, so the run starts from its beginning.", folder.path)
    return run.train()
