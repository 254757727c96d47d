"""TensorBoard's events, which are not worth a run: if they cannot be written, it goes on."""

import logging
import os
import time
from pathlib import Path
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.summary.writer.record_writer import RecordWriter
from torch.utils.tensorboard import FileWriter, SummaryWriter

from fastgen.errors import reason

log = logging.getLogger("fastgen")


class EventWriter(SummaryWriter):
    def __init__(self, folder: Path) -> None:
        self._file = _EventFile(folder)
        super().__init__(str(folder))

    def _get_file_writer(self) -> Any:
        return self._file


class _EventFile(FileWriter):
    """It writes at once. TensorBoard's own has a thread, which dies with a traceback."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / f"events.out.tfevents.{time.time():.6f}.{os.getpid()}"
        self.has_failed = False
        self.add_event(Event(file_version="brain.Event:2"))

    def add_event(self, event: Any, step: Any = None, walltime: float | None = None) -> None:
        event.wall_time, event.step = walltime or time.time(), int(step or 0)
        try:
            if not self.has_failed:
                with self.path.open("ab") as file:
                    RecordWriter(file).write(event.SerializeToString())
        except OSError as error:
            self.has_failed = True
            log.warning("cannot write %s (%s); TensorBoard shows no more", self.path, reason(error))

    def get_logdir(self) -> str:
        return str(self.path.parent)
