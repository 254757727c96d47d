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
from fastgen.core.settings import laid_over, without_folders
from fastgen.draw.tensors.devices import is_first_process
from fastgen.errors import FileError, SettingsError
from fastgen.images.write import map_paths
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.exemplar.save import exemplar_writer, maps_and_mask
from fastgen.learn.runs.folder import RunFolder
from fastgen.learn.runs.recipe import MOSAIC, LatticeSettings, Recipe, as_yaml
from fastgen.learn.runs.recipe_files import stored_recipe
from fastgen.model.file import Provenance, read_manifest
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

    def check(self, recipe: Recipe, exemplar: Exemplar, begun_with: str | None = None) -> None:
        """Refuse now whatever would fail, or destroy something, later. To `resume`, a model of this
        recipe and exemplar may be replaced, but a finished network only by the run that holds its
        checkpoint. That has the digest of the exemplar that it was `begun_with`."""
        made = _made_by(self.model, recipe) if self.model and self.resume else None
        is_own = bool(made and made.exemplar_digest == (begun_with or exemplar.digest()))
        if self.model:
            check_writable(self.model)
            resumes = (
                begun_with or recipe.model == MOSAIC or (made and made.steps < made.planned_steps)
            )
            if self.model.exists() and not (self.force or (is_own and resumes)):
                made = None if self.resume else _made_by(self.model, recipe)
                hint = "--resume to carry on, or " * bool(made and made.steps < made.planned_steps)
                raise FileError(f"{self.model} already exists; pass {hint}--force to replace it")
        if self.folder and not begun_with:
            self.folder.check_writable()
            is_beside = self.model and self.folder == RunFolder.beside(self.model)
            if not (self.force or is_own or (self.resume and is_beside)):
                self.folder.check_free()
            _run_files(self, exemplar)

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


def _made_by(model: Path, recipe: Recipe) -> Provenance | None:
    """The model's provenance, if it is of this recipe."""
    with suppress(FileError, SettingsError):
        manifest = read_manifest(model)
        if not recipe.differences(stored_recipe(manifest.provenance.recipe, manifest.lattice)):
            return manifest.provenance
    return None


def _run_files(outputs: Outputs, exemplar: Exemplar) -> tuple[FileSet, list[Path]]:
    """Checks those of a new run that the user may have made or changed. With them come the
    prepared pictures, unless these are what the run reads."""
    assert outputs.folder
    folder, files = outputs.folder, FileSet(exemplar.sources, outputs.force)
    pictures = map_paths(folder.exemplar, maps_and_mask(exemplar))
    pictures = [] if any(map(files.is_input, pictures)) else pictures
    for path in (folder.recipe, *pictures):
        files.check(path, named=False)
    return files, pictures


def begin_run(outputs: Outputs, exemplar: Exemplar, recipe: Recipe, resumed: bool) -> None:
    """A resumed run has its files already, and the user may have edited them."""
    assert outputs.folder
    folder, values = outputs.folder, without_folders(recipe.values())
    log.info("Watch it with: %s", folder.tensorboard_command())
    if copy := folder.mask(recipe):
        mask = Path(recipe.exemplar.ignore or "").read_bytes()
        laid_over(values, {"exemplar.ignore": copy.relative_to(folder.path).as_posix()})
    if not resumed:
        files, pictures = _run_files(outputs, exemplar)
        folder.clear(keep=map_paths(folder.exemplar, maps_and_mask(exemplar)))
        with files:
            files.write(folder.recipe, as_yaml(values).encode())
            if pictures:
                exemplar_writer(exemplar, folder.exemplar, files, named=False)()
    if copy and not (copy.exists() and copy.read_bytes() == mask):
        files = FileSet(force=outputs.force)
        files.check(copy, named=False)
        files.write(copy, mask)


def log_lattice(lattice: Lattice | None, settings: LatticeSettings) -> None:
    off = settings.lattice == "off"
    log.info("Lattice: %s", lattice.describe() if lattice else "off" if off else "none found")
