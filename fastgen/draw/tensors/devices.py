"""Choosing where to compute."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import torch

from fastgen.draw.tensors import cuda
from fastgen.errors import SettingsError, reason

log = logging.getLogger("fastgen")


def device_count(kind: str) -> int:
    if kind == "cuda":
        return torch.cuda.device_count()
    return int(kind == "cpu" or torch.backends.mps.is_available())


@cache
def _fault(kind: str) -> str | None:
    """Why a listed device cannot compute, such as a GPU that this build of torch is too new for."""
    try:
        one = torch.ones(1, 1, 3, 3, device=kind)
        torch.nn.functional.conv2d(one, one).item()
    except Exception as error:  # drivers and builds each raise their own kind
        return reason(error)
    return None


def _best_device() -> str:
    for kind in filter(device_count, ("cuda", "mps")):
        if not (fault := _fault(kind)):
            return kind
        _say_once(f"{kind} is present but cannot be used ({fault}); it is passed over")
    return "cpu"


@cache
def _say_once(message: str) -> None:
    log.warning(message)


def choose_device(name: str) -> torch.device:
    """`name` is "cpu", "cuda", "cuda:N", "mps", or "auto" for the best one that works."""
    if name == "auto":
        name = _best_device()
    if not re.fullmatch(r"cpu|mps(:0)?|cuda(:(0|[1-9]\d?))?", name):
        raise SettingsError(f"unknown device {name!r}; choose from auto, cpu, cuda, cuda:N, mps")
    device = torch.device(name)
    if (device.index or 0) >= device_count(device.type):
        raise SettingsError(f"device {name} is not available on this machine")
    if device.type != "cpu" and (fault := _fault(name)):
        raise SettingsError(f"device {name} is present but cannot be used ({fault})")
    return device


@contextmanager
def exact_float32(device: torch.device) -> Iterator[None]:
    """Without the caller's autocast, and on CUDA without TF32, whose 10 bits would let
    overlapping windows differ."""
    with ExitStack() as stack:
        stack.enter_context(torch.autocast(device.type, enabled=False))
        if device.type == "cuda":
            stack.enter_context(cuda.without_tf32())
        yield


def under_torchrun() -> bool:
    return "TORCHELASTIC_RUN_ID" in os.environ


def is_first_process() -> bool:
    """Known before the processes have met, which is when files are checked."""
    return os.environ.get("RANK" if under_torchrun() else "LOCAL_RANK", "0") == "0"
