"""`fastgen.train`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

from fastgen.api.inputs import Inputs, Reading
from fastgen.core.file_set import FileSet
from fastgen.core.files import PathLike, paths_among
from fastgen.draw.tensors.devices import choose_device, under_torchrun
from fastgen.errors import SettingsError
from fastgen.images.read import ImageSource
from fastgen.learn.mosaic.run import fit
from fastgen.learn.runs.budget import Budget
from fastgen.learn.runs.files import Outputs
from fastgen.learn.runs.folder import RunFolder
from fastgen.learn.runs.recipe import OPTIMIZE, USUAL_MODEL, MosaicRecipe, Recipe
from fastgen.learn.runs.recipe_files import stored_recipe
from fastgen.learn.training.checkpoint import Checkpoint
from fastgen.learn.training.stage import NetworkRecipe
from fastgen.model.mosaic.spec import Trim
from fastgen.texture import Texture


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
    trim: Trim | None = None,
    grid: str | None = None,
    run_dir: PathLike | None = None,
    resume: bool = False,
    force: bool = False,
    device: str = "auto",
    devices: int = 1,
    precision: str = "auto",
    progress: bool = True,
    **reading: Unpack[Reading],
) -> Texture:
    """Train a network or fit a mosaic, on one picture and any further `maps` of its material.

    A zip archive, or with `material` a folder, is searched for a material's maps. `resolution`
    is "full", the default, or a shorter side. `corners`, four (x, y) from the top left clockwise,
    are straightened; `even_light` removes gradients; what the mask `ignore` marks is left out.
    `derive_maps` adds the maps that `fastgen.maps` would, with slopes times `relief`.
    With `trim`, "x" or "y", a mosaic continues a strip along that axis alone. `grid`, such as
    "4x4" or "1x12", states the repeats across and down.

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
    if output:
        FileSet(paths_among(config)).check(Path(output))
    if grid:
        settings = {**(settings or {}), "generator.lattice": grid}
    inputs = Inputs(exemplar, **reading)
    target = None if output is None else Path(output)
    folder = RunFolder(Path(run_dir)) if run_dir else RunFolder.beside(target) if target else None
    outputs, saved = Outputs(target, folder, resume, force, progress), None
    usual: Recipe | str = USUAL_MODEL
    if resume and folder and folder.checkpoint.exists():
        saved = Checkpoint.read(folder.checkpoint)
        usual = folder.with_own_mask(stored_recipe(saved.record.recipe, saved.record.lattice))
    recipe = inputs.recipe(config, settings, trim, model=model, seed=seed, steps=steps, usual=usual)
    if recipe.model == OPTIMIZE:
        raise SettingsError("optimize is a command of its own, and makes no model")
    if budget and isinstance(usual, Recipe) and usual.model == recipe.model:
        recipe = recipe.with_steps(usual.steps)  # they were chosen when the run began
    if isinstance(usual, Recipe) and (changed := recipe.differences(usual)):
        raise SettingsError(f"cannot resume with another recipe: {changed[0]}")
    if isinstance(recipe, MosaicRecipe):
        if devices != 1:
            raise SettingsError("a mosaic is fitted on one device; leave devices out")
        if budget:
            raise SettingsError("a mosaic is fitted in seconds; leave time out")
        if str(precision) not in ("auto", "32"):
            raise SettingsError("a mosaic is fitted in float32; leave precision out")
        where = choose_device(device)
        prepared = inputs.read(recipe, target, for_mosaic=True)
        with outputs.claimed():
            return fit(prepared, recipe, where, outputs)

    # Lightning is imported late: it takes seconds, which is much of a mosaic's time.
    from fastgen.learn.training.run import Run
    from fastgen.learn.training.trainer import Hardware

    assert isinstance(recipe, NetworkRecipe)
    hardware = Hardware(device, devices, str(precision))
    prepared = inputs.read(recipe, target)
    with outputs.claimed():
        return Run(prepared, recipe, hardware, outputs, saved, budget).train()
