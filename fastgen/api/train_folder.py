"""One model for each picture of a folder."""

import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from fastgen.api.train import train
from fastgen.errors import DivergedError, FileError, SettingsError
from fastgen.images.read import pictures_in
from fastgen.learn.exemplar.material import looks_like_material
from fastgen.model.file import read_manifest

# The first release passed over these, so wall.psd must not take the name of wall.png's model.
YIELDING = {".exr", ".heic", ".heif", ".hif", ".psd", ".psb"}

log = logging.getLogger("fastgen")


def train_folder(
    folder: Path, output: Path, run_dir: str | None, options: Mapping[str, Any]
) -> Iterator[Path]:
    """Yields each model as it is finished. Unless forced, finished models are skipped and
    unfinished runs resumed. A bad picture stops nothing, but is an error at the end."""
    pictures, failed = pictures_in(folder), []
    if looks_like_material(pictures):
        log.warning("%s looks like one material; --material trains one model on its maps", folder)
    for number, picture in enumerate(pictures, 1):
        model = output / f"{(name := _model_name(picture, pictures))}.safetensors"
        skip = not options["force"] and _finished(model)
        log.info("%d of %d: %s%s", number, len(pictures), picture, ", done already" * skip)
        if skip:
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
    """The stem; with the suffix, if another picture has as good a claim to it."""
    yields = picture.suffix.lower() in YIELDING
    rivals = (p for p in pictures if p != picture and (yields or p.suffix.lower() not in YIELDING))
    clashes = any(rival.stem.casefold() == picture.stem.casefold() for rival in rivals)
    return picture.name.replace(".", "_") if clashes else picture.stem


def _finished(model: Path) -> bool:
    try:
        origin = read_manifest(model).provenance
    except FileError:
        return False
    return origin.steps == origin.planned_steps
