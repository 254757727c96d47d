"""One model for each picture of a folder."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from fastgen.api.train import train
from fastgen.errors import DivergedError, FileError, SettingsError
from fastgen.images.material import looks_like_material
from fastgen.images.read import pictures_in
from fastgen.sampling.model_file import read_manifest

log = logging.getLogger("fastgen")


def train_folder(
    folder: Path, output: Path, run_dir: str | None, options: Mapping[str, Any]
) -> Iterator[Path]:
    """Yields each model as it is finished. Unless forced, finished models are skipped and
    unfinished runs resumed. A bad picture stops nothing, but is an error at the end."""
    pictures, failed = pictures_in(folder), []
    if looks_like_material(pictures):
        log.warning("%s looks like one material; --material trains one model on its maps", folder)
    stems = Counter(picture.stem.casefold() for picture in pictures)
    for number, picture in enumerate(pictures, 1):
        name = (
            picture.stem if stems[picture.stem.casefold()] == 1 else picture.name.replace(".", "_")
        )
        model = output / f"{name}.safetensors"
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


def _finished(model: Path) -> bool:
    try:
        origin = read_manifest(model).provenance
    except FileError:
        return False
    return origin.steps == origin.planned_steps
