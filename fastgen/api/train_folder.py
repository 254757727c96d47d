"""One model for each picture, or each material, of a folder."""

import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from fastgen.api.folder import for_each
from fastgen.api.inputs import Inputs
from fastgen.api.train import train
from fastgen.errors import FileError, SettingsError
from fastgen.learn.runs.recipe import Recipe
from fastgen.learn.runs.recipe_files import stored_recipe
from fastgen.model.file import read_manifest

log = logging.getLogger("fastgen")


def train_folder(
    pictures: list[Path], output: Path, run_dir: str | None, options: Mapping[str, Any]
) -> Iterator[Path]:
    """Yields each model as it is finished. Unless forced, finished models are skipped and
    unfinished runs resumed."""

    def one(picture: Path, name: str) -> Iterator[Path]:
        model = output / f"{name}.safetensors"
        if options["force"] or not (done := _finished_recipe(model)):
            own = {"resume": not options["force"], "material": picture.is_dir()}
            train(picture, model, run_dir=run_dir and Path(run_dir, name), **{**options, **own})
            yield model
        elif changes := _changes(done, picture, options):
            log.warning("%s has other settings: %s; --force replaces it", model, changes[0])
        else:
            log.info("%s is done already.", model)

    return for_each(pictures, "pictures", one)


def _finished_recipe(model: Path) -> Recipe | None:
    try:
        origin = read_manifest(model).provenance
        return stored_recipe(origin.recipe) if origin.steps == origin.planned_steps else None
    except (FileError, SettingsError):
        return None


def _changes(done: Recipe, picture: Path, options: Mapping[str, Any]) -> list[str]:
    names = "config", "settings", "model", "seed", "steps", "trim"
    given = {name: options.get(name) for name in names}
    given["generator.lattice"] = options["grid"]
    wanted = Inputs.among(picture, dict(options)).recipe(**given)
    if options["time"] and wanted.model == done.model:
        wanted = wanted.with_steps(done.steps)
    return wanted.differences(done)
