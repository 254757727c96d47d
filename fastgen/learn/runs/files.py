"""What training a network and fitting a mosaic both do with their files."""

import hashlib
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from fastgen.core.file_set import FileSet
from fastgen.core.files import check_writable
from fastgen.draw.tensors.devices import is_first_process
from fastgen.errors import FileError, SettingsError
from fastgen.images.write import map_paths
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.exemplar.save import exemplar_writer, maps_and_mask
from fastgen.learn.generators.settings import MOSAIC
from fastgen.learn.runs.folder import RunFolder
from fastgen.learn.runs.recipe import Recipe, load_recipe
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
        made from the exemplar with this digest may be replaced, but a finished network only by the
        run that holds its checkpoint."""
        if self.model:
            check_writable(self.model)
            resumes = recipe.model == MOSAIC or (self.folder and self.folder.checkpoint.exists())
            own = _is_made_from(self.model, recipe, exemplar_digest) and (
                resumes or _is_unfinished(self.model)
            )
            if self.model.exists() and not (self.force or own):
                raise FileError(f"{self.model} already exists; pass --force to replace it")
        if self.folder:
            self.folder.check_writable()
            if not (self.force or (self.resume and self._is_own_run(recipe, exemplar_digest))):
                self.folder.check_free()

    def _is_own_run(self, recipe: Recipe, exemplar_digest: str | None) -> bool:
        """A checkpoint has been compared already."""
        assert self.folder
        if self.folder.checkpoint.exists() or (
            self.model and self.folder == RunFolder.beside(self.model)
        ):
            return True
        with suppress(OSError, FileError, SettingsError):
            same_picture = self.folder.digest.read_text() == exemplar_digest
            return same_picture and not recipe.differences(load_recipe(self.folder.recipe))
        return False

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Refuses a second run that would write the same model meanwhile."""
        if not (self.model and is_first_process()):
            yield
            return
        check_writable(self.model)
        name = hashlib.sha256(os.fsencode(self.model.resolve().name)).hexdigest()[:12]
        lock = FileLock(path := self.model.resolve().with_name(f".fastgen-{name}.lock"))
        try:
            with suppress(NotImplementedError):  # some network file systems have no locks
                lock.acquire(blocking=False)
        except Timeout:
            raise FileError(f"another run is writing {self.model}; wait, or name another") from None
        try:
            yield
        finally:
            lock.release()
            with suppress(OSError):
                path.unlink()


def _is_made_from(model: Path, recipe: Recipe, exemplar_digest: str | None) -> bool:
    try:
        origin = read_manifest(model).provenance
        changed = recipe.differences(Recipe.stored(origin.recipe))
    except (FileError, SettingsError):
        return False
    return not changed and origin.exemplar_digest == exemplar_digest


def _is_unfinished(model: Path) -> bool:
    origin = read_manifest(model).provenance
    return origin.steps < origin.planned_steps


def begin_run(outputs: Outputs, exemplar: Exemplar, recipe: Recipe, resumed: bool) -> None:
    """A resumed run has its files already, and the user may have edited them."""
    folder, files = outputs.folder, FileSet(exemplar.sources, outputs.force)
    assert folder
    log.info("Watch it with: %s", folder.tensorboard_command())
    if resumed:
        return
    pictures = map_paths(folder.exemplar, maps_and_mask(exemplar))
    reads_them = any(map(files.is_input, pictures))
    write_exemplar = (
        None if reads_them else exemplar_writer(exemplar, folder.exemplar, files, False)
    )
    folder.clear(keep=pictures)
    with files:
        files.write(folder.recipe, recipe.to_yaml().encode())
        files.write(folder.digest, exemplar.digest().encode())
        if write_exemplar:
            write_exemplar()


def log_lattice(lattice: Lattice | None, recipe: Recipe) -> None:
    off = recipe.generator.lattice == "off"
    log.info("Lattice: %s", lattice.describe() if lattice else "off" if off else "none found")
