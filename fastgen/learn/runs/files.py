"""What training a network and fitting a mosaic both do with their files."""

import logging
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Outputs:
    """Where a run writes, and what it may replace there."""

    model: Path | None
    folder: RunFolder | None
    resume: bool = False
    force: bool = False
    progress: bool = False

    def __post_init__(self) -> None:
        if self.resume and not self.folder:
            raise SettingsError("resume needs the output or the run_dir of the run to carry on")

    def check(self, recipe: Recipe, exemplar_digest: str | None) -> None:
        """Refuse now whatever would fail, or destroy something, later. A model that this recipe
        made from the exemplar with this digest may be replaced."""
        if self.model:
            check_writable(self.model)
            own = _is_made_from(self.model, recipe, exemplar_digest)
            if self.model.exists() and not (self.force or own):
                raise FileError(f"{self.model} already exists; pass --force to replace it")
        if self.folder:
            self.folder.check_writable()
            if not (self.force or self.resume):
                self.folder.check_free()


def _is_made_from(model: Path, recipe: Recipe, exemplar_digest: str | None) -> bool:
    try:
        origin = read_manifest(model).provenance
        changed = recipe.differences(Recipe.stored(origin.recipe))
    except (FileError, SettingsError):
        return False
    return not changed and origin.exemplar_digest == exemplar_digest


def begin_run(folder: RunFolder, exemplar: Exemplar, recipe: Recipe, resumed: bool) -> None:
    if not resumed:
        folder.clear()
    write_atomically(folder.recipe, recipe.to_yaml().encode())
    replace_saved(exemplar, folder.exemplar)
    log.info("Watch it with: %s", folder.tensorboard_command())


def log_lattice(lattice: Lattice | None, recipe: Recipe) -> None:
    off = recipe.generator.lattice == "off"
    log.info("Lattice: %s", lattice.describe() if lattice else "off" if off else "none found")
