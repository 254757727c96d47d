"""Training checkpoints: Lightning's own, written atomically and read without running code."""

import io
import logging
from pathlib import Path
from typing import Any

import torch
from pydantic import Field, JsonValue
from pytorch_lightning.plugins.io import CheckpointIO

from fastgen.core.file_set import write_atomically
from fastgen.core.settings import Settings
from fastgen.errors import FileError, reason
from fastgen.learn.exemplar.exemplar import Sketch
from fastgen.model.blueprint import Blueprint
from fastgen.model.file import VERSION_KEY, check_version
from fastgen.model.lattice import Lattice
from fastgen.model.windows import MAX_LEVEL

CHECKPOINT_VERSION = 3
RECORD_KEY = "fastgen"


class RunRecord(Settings):
    """What a checkpoint holds beside Lightning's state. With the layers and the lattice in it,
    a run resumes with the network it began with, whatever a later version would build.

    `layers` end in the stage that is being trained, which draws `level`. The earlier ones are
    folded and frozen.
    """

    recipe: dict[str, JsonValue]
    exemplar_digest: str
    exemplar_sketch: Sketch
    layers: Blueprint
    lattice: Lattice | None
    working_level: int = Field(default=0, ge=0, le=MAX_LEVEL)
    level: int = Field(default=0, ge=0, le=MAX_LEVEL)
    seconds: float = Field(default=0.0, ge=0)


def read_checkpoint(path: Path) -> tuple[dict[str, Any], RunRecord]:
    try:
        content = io.BytesIO(path.read_bytes())
        try:
            checkpoint = dict(torch.load(content, map_location="cpu", weights_only=True))
        except Exception:  # the unpickler raises whatever the bytes lead it to
            raise ValueError("it is truncated, or not a checkpoint") from None
        check_version(checkpoint.get(VERSION_KEY), CHECKPOINT_VERSION)
        return checkpoint, RunRecord.parse(checkpoint.get(RECORD_KEY))
    except (OSError, ValueError) as error:
        raise FileError(f"cannot read checkpoint {path}: {reason(error)}") from None


log = logging.getLogger("fastgen")


class AtomicCheckpointIO(CheckpointIO):
    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None
    ) -> None:
        content = io.BytesIO()
        torch.save({**checkpoint, VERSION_KEY: CHECKPOINT_VERSION}, content)
        try:
            write_atomically(Path(path), content.getvalue())
        except FileError as error:  # the model is smaller, and may still fit
            log.warning("%s; training goes on without this checkpoint", error)

    def load_checkpoint(
        self, path: Any, map_location: Any = None, weights_only: bool | None = None
    ) -> dict[str, Any]:
        return read_checkpoint(Path(path))[0]

    def remove_checkpoint(self, path: Any) -> None:
        Path(path).unlink(missing_ok=True)
