"""Choosing where to compute."""

import logging
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.draw.jit import compiler
from fastgen.draw.tensors import cuda, mps
from fastgen.errors import SettingsError, reason

TRIAL_ERROR = 0.02  # CUDA may round to TF32

log = logging.getLogger("fastgen")


def avoid_forbidden_code() -> None:
    """oneDNN generates machine code too. Where that is forbidden, each of torch's convolutions on
    the CPU fails until oneDNN is turned off, so no caller loses by this switch."""
    if compiler.forbidden():
        torch.backends.mkldnn.enabled = False  # type: ignore[assignment]


def device_count(kind: str) -> int:
    if kind == "cuda":
        return torch.cuda.device_count()
    return int(kind == "cpu" or torch.backends.mps.is_available())


@cache
def _fault(kind: str) -> str | None:
    """Why a listed device cannot compute, such as a GPU that this build of torch is too new for."""
    avoid_forbidden_code()
    try:
        found, wanted = _trial(torch.device(kind)), _trial(torch.device("cpu"))
    except Exception as error:  # drivers and builds each raise their own kind
        return reason(error)
    agree = all(
        (a - b).norm() <= TRIAL_ERROR * b.norm() for a, b in zip(found, wanted, strict=True)
    )
    return None if agree else "its results differ from the CPU's"


@torch.inference_mode(False)
@torch.enable_grad()
def _trial(device: torch.device) -> list[Tensor]:
    """A small network's output and gradients."""
    random = torch.Generator().manual_seed(0)
    pictures, weights, aim = (
        torch.randn(shape, generator=random, device="cpu", dtype=torch.float32).to(device)
        for shape in ((2, 4, 10, 10), (8, 4, 3, 3), (2, 8, 4, 4))
    )
    with mps.workarounds(device), torch.autocast(device.type, enabled=False):
        x = F.conv2d(pictures.requires_grad_(), weights.requires_grad_())
        x = F.batch_norm(x.contiguous(memory_format=torch.channels_last), None, None, training=True)
        x = F.avg_pool2d(x.contiguous(memory_format=torch.channels_last).tanh(), 2)
        gradients = torch.autograd.grad((x * aim).sum(), (pictures, weights))
    return [one.detach().cpu() for one in (x, *gradients)]


def announce(device: torch.device) -> None:
    name = torch.cuda.get_device_name(device) if device.type == "cuda" else device.type.upper()
    log.info("Device: %s", name)
    if device.type == "cpu" and not torch.backends.cuda.is_built() and shutil.which("nvidia-smi"):
        _say_once(
            "this machine has an NVIDIA driver, but its torch was built for the CPU alone; for the "
            "GPU, install torch and torchvision as https://pytorch.org/get-started/locally says"
        )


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
    exact = cuda.without_tf32() if device.type == "cuda" else nullcontext()
    with torch.autocast(device.type, enabled=False), exact:
        yield


def under_torchrun() -> bool:
    return "TORCHELASTIC_RUN_ID" in os.environ


def is_first_process() -> bool:
    """Known before the processes have met, which is when files are checked."""
    return os.environ.get("RANK" if under_torchrun() else "LOCAL_RANK", "0") == "0"
