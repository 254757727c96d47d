"""Training one stage, and what it tells its run meanwhile."""

import time
from collections.abc import Callable
from copy import deepcopy
from typing import Any, NamedTuple

import pytorch_lightning as pl
import torch
from pytorch_lightning.utilities import move_data_to_device

from fastgen.core.interrupts import StopRequest
from fastgen.errors import DivergedError
from fastgen.learn.training.module import READ_EVERY, StageModule
from fastgen.learn.training.trainer import Hardware, fit
from fastgen.model.network import Network

CHECKPOINT_SECONDS = 10.0


class Report(NamedTuple):
    """A stage's `steps` since its last report. Now and then it adds a `preview` of its layers, and
    the `state` from which it can resume. Its last report has its `result` instead."""

    stage: str
    steps: int
    scalars: dict[str, float]
    preview: Network | None = None
    state: dict[str, Any] | None = None
    result: Network | None = None


class _Reporter(pl.Callback):
    def __init__(
        self, send: Callable[[Report], None], stop: StopRequest, optimizers: list[Any], done: int
    ) -> None:
        self.send, self.stop, self.optimizers, self.done = send, stop, optimizers, done
        self.saved, self.stopped = time.monotonic(), False

    def on_train_start(self, trainer: pl.Trainer, module: Any) -> None:
        self.stop.listen()  # Lightning has just taken SIGTERM for itself
        for optimizer, saved in zip(trainer.optimizers, self.optimizers, strict=False):
            optimizer.load_state_dict(optimizer.state_dict() | {"state": saved["state"]})

    def on_train_batch_end(self, trainer: pl.Trainer, module: Any, *_: Any) -> None:
        stopping = bool(self.stop.signal_number)
        if trainer.world_size > 1:  # every rank must leave at the same step
            numbers = module.all_gather(torch.tensor(self.stop.signal_number))
            self.stop.signal_number = self.stop.signal_number or int(numbers.max())
            stopping = bool(numbers.any())
        trainer.should_stop = self.stopped = stopping
        done, schedule = module.steps_done, module.schedule
        if stopping or done == schedule.steps:
            return
        previews = done % schedule.validate_every == 0
        saves = time.monotonic() >= self.saved + CHECKPOINT_SECONDS
        logs = previews or done % READ_EVERY == 0
        report = self.report(module, logs, trainer.optimizers if saves else None)
        self.send(report._replace(preview=module.averaged(quickly=True) if previews else None))

    def report(self, module: StageModule, logs: bool, optimizers: list[Any] | None) -> Report:
        steps, self.done, state = module.steps_done - self.done, module.steps_done, None
        scalars = module.read_scalars() if logs or optimizers is not None else {}
        if optimizers is not None:
            if not all(weight.isfinite().all() for weight in module.parameters()):
                raise DivergedError(f"the weights are not finite after step {self.done}")
            states = [optimizer.state_dict() for optimizer in optimizers]
            state = {"state_dict": module.state_dict(), "optimizers": states}
            state = deepcopy(move_data_to_device(state, "cpu"))  # training goes on meanwhile
            self.saved = time.monotonic()
        return Report(module.stage.name, steps, scalars, state=state)


def train_stage(
    module: StageModule,
    state: dict[str, Any] | None,
    hardware: Hardware,
    stop: StopRequest,
    send: Callable[[Report], None],
) -> bool:
    """From any saved `state`. Returns whether it was asked to stop, on every rank alike."""
    if state:
        module.load_state_dict(state["state_dict"])
    module.logs_scalars = False  # the run does, counting steps across its stages
    reporter = _Reporter(send, stop, state["optimizers"] if state else [], module.steps_done)
    trainer = fit(module, hardware, reporter)
    report = reporter.report(module, True, trainer.optimizers)
    if module.steps_done == module.schedule.steps:
        report = report._replace(state=None)
    send(report._replace(result=module.results()[module.stage.name]))
    return reporter.stopped
