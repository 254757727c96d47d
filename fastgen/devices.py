"""Choosing where to compute."""

import os
import re

import torch

from fastgen.errors import SettingsError


def device_count(kind: str) -> int:
    if kind == "cuda":
        return torch.cuda.device_count()
    return int(kind == "cpu" or torch.backends.mps.is_available())


def choose_device(name: str) -> torch.device:
    """`name` is "cpu", "cuda", "cuda:N", "mps", or "auto" for the best one present."""
    if name == "auto":
        name = next(kind for kind in ("cuda", "mps", "cpu") if device_count(kind))
    if not re.fullmatch(r"cpu|mps(:0)?|cuda(:(0|[1-9]\d?))?", name):
        raise SettingsError(f"unknown device {name!r}; choose from auto, cpu, cuda, cuda:N, mps")
    device = torch.device(name)
    if (device.index or 0) >= device_count(device.type):
        raise SettingsError(f"device {name} is not available on this machine")
    return device


def is_first_process() -> bool:
    """Known before the processes have met, which is when files are checked."""
    under_torchrun = "TORCHELASTIC_RUN_ID" in os.environ
    return os.environ.get("RANK" if under_torchrun else "LOCAL_RANK", "0") == "0"
