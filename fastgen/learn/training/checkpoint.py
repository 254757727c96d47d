"""A run's checkpoint: what its finished stages made, and the state of those that are running."""

import io
import logging
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import torch
from pydantic import Field, JsonValue

from fastgen.core import migrations
from fastgen.core.file_set import write_atomically
from fastgen.core.settings import Settings, without_folders
from fastgen.errors import FileError, reason
from fastgen.learn.exemplar.exemplar import Exemplar, Sketch
from fastgen.learn.layers.generator import network_of
from fastgen.learn.training.plan import Plan
from fastgen.model.blueprint import Blueprint
from fastgen.model.file import MANIFEST_KEY, VERSION_KEY, check_version
from fastgen.model.guide import Guide
from fastgen.model.lattice import Lattice
from fastgen.model.network import Network
from fastgen.model.windows import MAX_LEVEL

CHECKPOINT_VERSION = 4

log = logging.getLogger("fastgen")


class RunRecord(Settings):
    """`layers` are those of each stage that has begun."""

    recipe: dict[str, JsonValue]
    exemplar_digest: str
    exemplar_sketch: Sketch
    layers: dict[str, Blueprint]
    lattice: Lattice | None
    working_level: int = Field(ge=0, le=MAX_LEVEL)
    seconds: float = Field(default=0.0, ge=0)


@dataclass
class Checkpoint:
    record: RunRecord
    guide: Guide | None
    finished: dict[str, Network] = field(default_factory=dict)
    running: dict[str, dict[str, Any]] = field(default_factory=dict)
    version: int = CHECKPOINT_VERSION

    @classmethod
    def read(cls, path: Path) -> Self:
        """Without running any code of the file's."""
        try:
            content = io.BytesIO(path.read_bytes())
            try:
                if zipfile.ZipFile(content).testzip():  # torch does not check its own checksums
                    raise ValueError
                content.seek(0)
                stored = dict(torch.load(content, map_location="cpu", weights_only=True))
            except Exception:  # the unpickler raises whatever the bytes lead it to
                raise ValueError("it is damaged or truncated, or not a checkpoint") from None
            check_version(version := stored.get(VERSION_KEY), CHECKPOINT_VERSION)
            stored = stored if version == CHECKPOINT_VERSION else migrations.checkpoint(stored)
            record = RunRecord.parse(stored[MANIFEST_KEY])
            tables = {name: table.numpy() for name, table in stored["guide"].items()}
            guide = Guide.stored(record.lattice, tables) if record.lattice else None
            finished = {k: network_of(record.layers[k], v) for k, v in stored["finished"].items()}
            return cls(record, guide, finished, stored["running"], int(str(version)))
        except (OSError, ValueError, KeyError) as error:
            raise FileError(f"cannot read checkpoint {path}: {reason(error)}") from None

    @classmethod
    def before(cls, plan: Plan) -> Self:
        record = RunRecord(
            recipe=without_folders(plan.recipe.values()),
            exemplar_digest=plan.exemplar.digest(),
            exemplar_sketch=plan.exemplar.sketch(),
            layers={},
            lattice=plan.guide.lattice if plan.guide else None,
            working_level=plan.working_level,
        )
        return cls(record, plan.guide)

    def steps_done(self, plan: Plan) -> dict[str, int]:
        whole = {one.name: one.schedule.steps for one in plan.stages if one.name in self.finished}
        return whole | {k: int(v["state_dict"]["_extra_state"]) for k, v in self.running.items()}

    def was_begun_with(self, exemplar: Exemplar) -> bool:
        facts = self.version, len(exemplar.colour), exemplar.opacity_channel
        channels = migrations.compared_channels(*facts)
        return self.record.exemplar_sketch.resembles(exemplar.sketch(), channels)

    def write(self, path: Path, plan: Plan, seconds: float) -> None:
        layers = {one.name: one.layers for one in plan.stages if one.name in self.running}
        layers |= {name: network.layers for name, network in self.finished.items()}
        record = self.record.model_copy(update={"layers": layers, "seconds": seconds})
        stored = {
            VERSION_KEY: CHECKPOINT_VERSION,
            MANIFEST_KEY: record.model_dump(mode="json"),
            "guide": _tensors(self.guide.arrays() if self.guide else {}),
            "finished": {name: _tensors(one.arrays) for name, one in self.finished.items()},
            "running": self.running,
        }
        torch.save(stored, content := io.BytesIO())
        try:
            write_atomically(path, content.getvalue())
        except FileError as error:  # the model is smaller, and may still fit
            log.warning("%s; training goes on without this checkpoint", error)


def _tensors(arrays: Any) -> dict[str, torch.Tensor]:
    return {name: torch.from_numpy(array) for name, array in arrays.items()}
