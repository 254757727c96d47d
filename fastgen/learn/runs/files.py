"""What training a network and fitting a mosaic both do with their files."""

import logging
from pathlib import Path

from fastgen.core.files import check_writable, write_atomically
from fastgen.errors import FileError, SettingsError
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.exemplar.save import replace_saved
from fastgen.learn.runs.folder import RunFolder
from fastgen.learn.runs.recipe import Recipe
from fastgen.model.file import read_manifest
from fastgen.model.lattice import Lattice

log = logging.getLogger("fastgen")


def check_files(
    output: Path | None, folder: RunFolder | None, replace_model: bool, replace_run: bool
) -> None:
    """Refuse now whatever would fail, or destroy something, later."""
    if output:
        check_writable(output)
        if output.exists() and not replace_model:
            raise FileError(f"{output} already exists; pass --force to replace it")
    if folder:
        folder.check_writable()
        if not replace_run:
            folder.check_free()


def is_made_from(model: Path | None, recipe: Recipe, exemplar_digest: str) -> bool:
    """Whether a model is what a run of this recipe on this exemplar left."""
    if not model:
        return False
    try:
        origin = read_manifest(model).provenance
        changed = recipe.differences(Recipe.stored(origin.recipe))
    except (FileError, SettingsError):
        return False
    return not changed and origin.exemplar_digest == exemplar_digest


def begin_run(folder: RunFolder, exemplar: Exemplar, recipe: Recipe, afresh: bool) -> None:
    if afresh:
        folder.clear()
    write_atomically(folder.recipe, recipe.to_yaml().encode())
    replace_saved(exemplar, folder.exemplar)
    log.info("Watch it with: %s", folder.tensorboard_command())


def log_lattice(lattice: Lattice | None, recipe: Recipe) -> None:
    off = recipe.generator.lattice == "off"
    log.info("Lattice: %s", lattice.describe() if lattice else "off" if off else "none found")
