"""TensorBoard's events, which are not worth a run: if they cannot be written, it goes on."""

import logging
import os
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.summary.writer.record_writer import RecordWriter
from torch import Tensor
from torch.utils.tensorboard import summary

from fastgen.core.settings import without_folders
from fastgen.errors import reason
from fastgen.images.maps import Map, channel_slices
from fastgen.learn.exemplar.pictures import as_rgb
from fastgen.learn.runs.recipe import Recipe, as_yaml

log = logging.getLogger("fastgen")


class EventWriter:
    """It writes at once. On a full disk, `SummaryWriter`'s thread dies with a traceback."""

    def __init__(self, folder: Path, recipe: Recipe) -> None:
        self.path: Path | None = folder / f"events.out.tfevents.{time.time():.6f}.{os.getpid()}"
        self._write(0, file_version="brain.Event:2")
        settings = f"```yaml\n{as_yaml(without_folders(recipe.values()))}```"
        self._write(0, summary=summary.text("settings", settings))

    def scalars(self, values: Mapping[str, float], step: int) -> None:
        if listed := [{"tag": tag, "simple_value": value} for tag, value in values.items()]:
            self._write(step, summary={"value": listed})

    def maps(self, tag: str, pixels: Tensor, maps: Sequence[Map], step: int) -> None:
        for one, channels in channel_slices(maps):
            self._write(
                step,
                summary=summary.image(
                    f"{tag}/{one.name}", as_rgb(pixels[channels]), dataformats="CHW"
                ),
            )

    def _write(self, step: int, **content: Any) -> None:
        if not self.path:
            return
        try:
            with self.path.open("ab") as file:
                event = Event(wall_time=time.time(), step=step, **content)
                RecordWriter(file).write(event.SerializeToString())
        except OSError as error:
            log.warning("cannot write %s (%s); TensorBoard shows no more", self.path, reason(error))
            self.path = None
