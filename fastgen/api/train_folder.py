"""One model for each picture, or each material, of a folder."""

import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from fastgen.api.inputs import Inputs
from fastgen.api.train import train
from fastgen.errors import DivergedError, FileError, SettingsError
from fastgen.images.read import pictures_in
from fastgen.learn.exemplar.material import looks_like_material, materials_in
from fastgen.learn.runs.recipe import Recipe
from fastgen.learn.runs.recipe_files import stored_recipe
from fastgen.model.file import read_manifest

log = logging.getLogger("fastgen")


def train_folder(
    folder: Path, output: Path, run_dir: str | None, options: Mapping[str, Any]
) -> Iterator[Path]:
    """Yields each model as it is finished. Unless forced, finished models are skipped and
    unfinished runs resumed. A bad picture stops nothing, but is an error at the end."""
    materials, failed = materials_in(folder, bool(options["material"])), []
    pictures, options = materials or pictures_in(folder), {**options, "material": bool(materials)}
    if not materials and looks_like_material(pictures):
        log.warning("%s looks like one material; --material trains one model on its maps", folder)
    for number, picture in enumerate(pictures, 1):
        model = output / f"{(name := _model_name(picture, pictures))}.safetensors"
        done = None if options["force"] else _finished_recipe(model)
        changes = _changes(done, picture, options) if done else []
        note = ", done already" if done and not changes else ""
        log.info("%d of %d: %s%s", number, len(pictures), picture, note)
        if changes:
            log.warning("%s has other settings: %s; --force replaces it", model, changes[0])
        if done:
            continue
        try:
            run = Path(run_dir, name) if run_dir else None
            train(picture, model, run_dir=run, **{**options, "resume": not options["force"]})
        except (FileError, SettingsError, DivergedError) as error:
            log.warning("%s", error)
            failed.append(picture.name)
        else:
            yield model
    if failed:
        raise FileError(f"{len(failed)} of {len(pictures)} pictures failed: {', '.join(failed)}")


def _model_name(picture: Path, pictures: list[Path]) -> str:
    """The stem; with the suffix, if another picture has that stem too."""
    if picture.is_dir():
        return picture.name
    clashes = any(
        one != picture and one.stem.casefold() == picture.stem.casefold() for one in pictures
    )
    return picture.name.replace(".", "_") if clashes else picture.stem


def _finished_recipe(model: Path) -> Recipe | None:
    try:
        origin = read_manifest(model).provenance
        return stored_recipe(origin.recipe) if origin.steps == origin.planned_steps else None
    except (FileError, SettingsError):
        return None


def _changes(done: Recipe, picture: Path, options: Mapping[str, Any]) -> list[str]:
    preparing = (options[name] for name in ("resolution", "corners", "even_light", "ignore"))
    names = "config", "settings", "model", "seed", "steps", "trim"
    given = {name: options.get(name) for name in names}
    wanted = Inputs(picture, None, False, *preparing).recipe(**given)
    if options["time"] and wanted.model == done.model:
        wanted = wanted.with_steps(done.steps)
    return wanted.differences(done)
