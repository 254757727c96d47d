"""A further process that trains stages, fed through its standard input.

It is not one of `multiprocessing`'s, which would run the user's script again from its start.
"""

import gc
import io
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from functools import partial
from queue import SimpleQueue
from signal import SIGINT
from threading import Thread
from typing import Any

import torch

from fastgen.core.allocator import keep_freed_memory
from fastgen.core.interrupts import StopRequest
from fastgen.errors import FastgenError
from fastgen.learn.losses.term import TermSettings
from fastgen.learn.training.plan import Plan
from fastgen.learn.training.reports import train_stage
from fastgen.learn.training.trainer import Hardware, quiet_lightning

FREE, STOP = "free", "stop"


class _WithoutUsersTerms(pickle.Pickler):
    """A worker never trains with them, and could not import their settings from a script."""

    def reducer_override(self, value: object) -> Any:
        own = isinstance(value, TermSettings) and not value.__module__.startswith("fastgen.")
        return (TermSettings, ()) if own else NotImplemented


class Worker:
    """It puts (itself, a message) in `inbox`: a report, an exception, or `FREE` when it wants a
    job. One that cannot import what the recipe names is never free."""

    def __init__(self, plan: Plan, hardware: Hardware, inbox: SimpleQueue[Any]) -> None:
        shared = replace(plan, _networks={}), hardware, torch.get_num_threads()
        _WithoutUsersTerms(setting := io.BytesIO()).dump(shared)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            # Ctrl-C is for the run, which then stops its workers.
            process_group=0,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.listener = Thread(target=self._listen, args=(setting.getvalue(), inbox), daemon=True)
        self.listener.start()

    def _listen(self, setting: bytes, inbox: SimpleQueue[Any]) -> None:
        assert self.process.stdout
        self.send(setting)
        with suppress(Exception):  # however the messages end, the run must hear of it
            while True:
                inbox.put((self, pickle.load(self.process.stdout)))
        inbox.put((self, FastgenError("a training process was killed; --resume carries on")))

    def send(self, message: object) -> None:
        """A job is a stage's name, the finished stages' results, and any state to resume from."""
        with suppress(OSError):  # its listener tells that it has ended
            _send(self.process.stdin, message)

    def close(self) -> None:
        self.process.kill()
        self.listener.join()
        self.process.communicate()


def _send(pipe: Any, message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _read(pipe: Any, jobs: SimpleQueue[Any], stop: StopRequest) -> None:
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            if (message := pickle.load(pipe)) == STOP:
                stop.signal_number = SIGINT
            else:
                jobs.put(message)
    os._exit(0)  # the run is gone


def _serve() -> None:
    send, jobs = partial(_send, os.fdopen(os.dup(1), "wb")), SimpleQueue[Any]()
    os.dup2(2, 1)  # what a library prints must not get among the messages
    # On Windows, loading a library can wait for ever while a thread reads standard input.
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    keep_freed_memory()
    gc.freeze()  # or each collection would search all of torch
    with StopRequest() as stop, quiet_lightning():
        Thread(target=_read, args=(pipe, jobs, stop), daemon=True).start()
        try:
            plan, hardware, threads = pickle.loads(jobs.get())
            torch.set_num_threads(threads)
            while True:
                send(FREE)
                name, finished, state = jobs.get()
                train_stage(plan.module(plan.stage(name), finished), state, hardware, stop, send)
                gc.collect()
        except Exception as error:  # it is raised again in the run
            with suppress(OSError):
                send(error)
    os._exit(1)  # Python would wait for the thread that reads


if __name__ == "__main__":
    _serve()
