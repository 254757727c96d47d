"""`fastgen.train`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fastgen.api.inputs import Corners, Inputs
from fastgen.core.file_set import FileSet
from fastgen.core.files import PathLike, paths_among
from fastgen.draw.tensors.devices import choose_device, under_torchrun
from fastgen.errors import SettingsError
from fastgen.images.read import ImageSource
from fastgen.learn.exemplar.settings import Resolution
from fastgen.learn.mosaic.run import fit
from fastgen.learn.runs.budget import Budget
from fastgen.learn.runs.files import Outputs
from fastgen.learn.runs.folder import RunFolder
from fastgen.learn.runs.recipe import Recipe, load_recipe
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
    maps: Mapping[str, ImageSource] | None = None,
    material: bool = False,
    resolution: Resolution | None = None,
    corners: Corners | None = None,
    even_light: bool | None = None,
    ignore: ImageSource | None = None,
    trim: Trim | None = None,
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
    With `trim`, "x" or "y", a mosaic continues a strip along that axis alone.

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
    inputs = Inputs(exemplar, maps, material, resolution, corners, even_light, ignore)
    target = None if output is None else Path(output)
    folder = RunFolder(Path(run_dir)) if run_dir else RunFolder.beside(target) if target else None
    outputs, saved = Outputs(target, folder, resume, force, progress), None
    # Lightning is imported late: it takes seconds, which is much of a mosaic's time.
    if resume and folder and folder.checkpoint.exists():
        from fastgen.learn.training.checkpoint import read_checkpoint

        saved = read_checkpoint(folder.checkpoint)
    begun = Recipe.stored(saved[1].recipe) if saved else None
    recipe = inputs.recipe(load_recipe(config, begun), settings, model, seed, steps, trim)
    if recipe.mosaic.trim and recipe.model != "mosaic":
        raise SettingsError("a trim needs a mosaic; add --model mosaic")
    if budget and begun:  # the steps were chosen when the run began
        recipe = recipe.with_steps([loop.steps for loop in begun.loops])
    if recipe.model == "mosaic" and not saved:
        if devices != 1:
            raise SettingsError("a mosaic is fitted on one device; leave devices out")
        if budget:
            raise SettingsError("a mosaic is fitted in seconds; leave time out")
        where = choose_device(device)
        prepared = inputs.read(recipe, target, for_mosaic=True)
        with outputs.claimed():
            return fit(prepared, recipe, where, outputs)

    from fastgen.learn.training.run import Run
    from fastgen.learn.training.trainer import Hardware

    hardware = Hardware(device, devices, str(precision))
    run = Run(inputs.read(recipe, target), recipe, hardware, outputs, saved, budget)
    with outputs.claimed():
        return run.train()
