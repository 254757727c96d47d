"""The folder that holds a run's TensorBoard events, recipe, checkpoint and exemplar."""

import os
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from fastgen.common.files import check_writable
from fastgen.errors import FileError


def command_line(*words: str) -> str:
    """Quoted for pasting into this system's shell."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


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

    def _own_files(self) -> list[Path]:
        events = self.path.glob("events.out.tfevents.*")
        return [path for path in (self.checkpoint, self.recipe, *events) if path.is_file()]

    def check_free(self) -> None:
        if self._own_files():
            hint = "--resume to carry on, or " if self.checkpoint.exists() else ""
            raise FileError(f"{self.path} already holds a run; pass {hint}--force to replace it")

    def check_writable(self) -> None:
        check_writable(self.checkpoint)

    def clear(self) -> None:
        """Remove an earlier run's files, and nothing else that the folder holds."""
        for path in self._own_files():
            path.unlink()

    def tensorboard_command(self) -> str:
        """Names this environment's own TensorBoard, so it works without activating anything."""
        program = shutil.which("tensorboard", path=Path(sys.executable).parent)
        start = [program] if program else [sys.executable, "-m", "tensorboard.main"]
        return command_line(*start, "--logdir", str(self.path))
