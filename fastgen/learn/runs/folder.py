"""The folder that holds a run's TensorBoard events, recipe, checkpoint and exemplar."""

import shutil
import sys
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from fastgen.core.file_set import is_unchanged
from fastgen.core.files import check_writable
from fastgen.core.shell import command_line
from fastgen.errors import FileError
from fastgen.learn.runs.recipe import Recipe


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @classmethod
    def beside(cls, output: Path) -> "RunFolder":
        return cls(output.parent / "runs" / output.stem)

    @property
    def checkpoint(self) -> Path:
        return self.path / "checkpoint.ckpt"

    @property
    def recipe(self) -> Path:
        return self.path / "run.yaml"

    @property
    def exemplar(self) -> Path:
        """In a folder of its own, since a run's may also hold the user's pictures."""
        return self.path / "prepared" / "exemplar.png"

    def mask(self, recipe: Recipe) -> Path | None:
        """A copy of the user's, so that no file of the run need say where theirs is."""
        given = recipe.exemplar.ignore
        return self.exemplar.parent / "mask" / Path(given).name if given else None

    def with_own_mask(self, recipe: Recipe) -> Recipe:
        copy = self.mask(recipe)
        return recipe.changed({"exemplar.ignore": str(copy)}) if copy and copy.is_file() else recipe

    def _own_files(self) -> list[Path]:
        events = self.path.glob("events.out.tfevents.*")
        return [path for path in (self.checkpoint, self.recipe, *events) if path.is_file()]

    def check_free(self) -> None:
        if self._own_files():
            hint = "--resume to carry on, or " if self.checkpoint.exists() else ""
            raise FileError(f"{self.path} already holds a run; pass {hint}--force to replace it")

    def check_writable(self) -> None:
        check_writable(self.checkpoint)

    def clear(self, keep: Collection[Path]) -> None:
        """Make room for a new run: remove an earlier one's files, and nothing else."""
        prepared = filter(is_unchanged, set(self.exemplar.parent.rglob("*")) - set(keep))
        for path in (*self._own_files(), *prepared):
            path.unlink()

    def tensorboard_command(self) -> str:
        """Names this environment's own TensorBoard, so it works without activating anything."""
        program = shutil.which("tensorboard", path=Path(sys.executable).parent)
        start = [program] if program else [sys.executable, "-m", "tensorboard.main"]
        return command_line(*start, "--logdir", str(self.path))
