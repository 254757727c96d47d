"""Stages that do not wait for each other train side by side, each on its own cores or GPU."""

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from signal import SIGTERM
from typing import Any

import torch

from fastgen.core.interrupts import StopRequest
from fastgen.draw.tensors.devices import choose_device, under_torchrun
from fastgen.learn.losses.settings import is_built_in
from fastgen.learn.training.checkpoint import Checkpoint
from fastgen.learn.training.plan import Plan
from fastgen.learn.training.reports import Report, train_stage
from fastgen.learn.training.stage import Stage
from fastgen.learn.training.trainer import Hardware
from fastgen.learn.training.worker import FREE, STOP, Worker

# A shorter run is over before another process has imported torch.
FEWEST_SHARED_STEPS = 200


def places(plan: Plan, hardware: Hardware) -> list[Hardware]:
    """One for each process. Steps are too small to gain from threads or from a shared batch."""
    device = choose_device(hardware.device)
    count = hardware.devices
    if count == 1 and device.type == "cpu" and plan.steps >= FEWEST_SHARED_STEPS:
        count = torch.get_num_threads()
    if (count := min(count, plan.breadth)) == 1 or under_torchrun():
        return [hardware]
    gpus = (f"cuda:{(device.index or 0) + n}" for n in range(count))
    names = gpus if device.type == "cuda" else [hardware.device] * count
    return [replace(hardware, device=name, devices=1) for name in names]


@contextmanager
def sharing_threads(processes: int) -> Iterator[None]:
    """A stage has as many wherever and whenever it runs, so that it rounds alike."""
    threads = torch.get_num_threads()
    torch.set_num_threads(max(threads // processes, 1))
    try:
        yield
    finally:
        torch.set_num_threads(threads)


class Team:
    """This process takes the first of the `places`, and a worker each of the others. `receive`
    gets all their reports, and keeps the `checkpoint`."""

    def __init__(
        self,
        plan: Plan,
        checkpoint: Checkpoint,
        stop: StopRequest,
        receive: Callable[[Report], None],
    ) -> None:
        self.plan, self.checkpoint, self.stop, self.receive = plan, checkpoint, stop, receive
        self.left = [stage for stage in plan.stages if stage.name not in checkpoint.finished]
        self.inbox, self.free, self.busy = SimpleQueue[Any](), list[Worker](), set[Worker]()

    def train(self, places: list[Hardware]) -> None:
        with ExitStack() as stack:
            for place in places[1 : len(self.left)]:
                stack.enter_context(closing(Worker(self.plan, place, self.inbox)))
            stopped = False
            while self.busy or (self.left and not stopped):
                if not stopped and (stage := self._taken(by_worker=False)):
                    module = self.plan.module(stage, self.checkpoint.finished)
                    state = self.checkpoint.running.get(stage.name)
                    stopped = train_stage(module, state, places[0], self.stop, self._report)
                    del module
                    gc.collect()  # the Trainer's cycles hold a stage's targets
                else:
                    self._attend(seconds=0.05)
                    stopped = stopped or bool(self.stop.signal_number)

    def _taken(self, by_worker: bool) -> Stage | None:
        """The first that is ready. A user's term may be known to this process alone."""
        for stage in self.left:
            known = all(map(is_built_in, stage.loss.weights)) if by_worker and stage.loss else True
            if known and all(name in self.checkpoint.finished for name in stage.after):
                self.left.remove(stage)
                return stage
        return None

    def _report(self, report: Report) -> None:
        self.receive(report)
        self._attend(seconds=0)

    def _attend(self, seconds: float) -> None:
        """Take in what the workers have said, and tell them what to do next."""
        with suppress(Empty):
            while True:
                worker, message = self.inbox.get(timeout=seconds)
                if isinstance(message, Report):
                    self.receive(message)
                    if message.result and message.state:  # it has had a signal, if we have not
                        self.stop.signal_number = self.stop.signal_number or SIGTERM
                elif message == FREE:
                    self.busy.discard(worker)
                    self.free.append(worker)
                elif worker in self.busy:
                    raise message
                elif worker in self.free:
                    self.free.remove(worker)
                seconds = 0
        for worker in self.busy if self.stop.signal_number else ():
            worker.send(STOP)
        while self.free and not self.stop.signal_number and (stage := self._taken(by_worker=True)):
            self.busy.add(worker := self.free.pop())
            saved = self.checkpoint
            worker.send((stage.name, saved.finished, saved.running.get(stage.name)))
