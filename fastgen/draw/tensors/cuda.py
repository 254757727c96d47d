"""torch's process-wide CUDA switches, held for a while and then put back.

They follow torch's notes on CUDA semantics and on reproducibility. No GPU has run them.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import torch

# The switches belong to the process, so two threads that sample on a GPU take turns.
_LOCK = threading.RLock()


@contextmanager
def _set(owner: object, name: str, value: object) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


@contextmanager
def without_tf32() -> Iterator[None]:
    matmul, cudnn = torch.backends.cuda.matmul, torch.backends.cudnn
    if conv := getattr(cudnn, "conv", None):  # torch 2.9 replaced the switches, and forbids a mix
        switches = _set(matmul, "fp32_precision", "ieee"), _set(conv, "fp32_precision", "ieee")
    else:
        switches = _set(matmul, "allow_tf32", False), _set(cudnn, "allow_tf32", False)
    with _LOCK, switches[0], switches[1]:
        yield


@contextmanager
def reproducible() -> Iterator[None]:
    """Deterministic kernels. torch warns of an operator that has none, and carries on."""
    os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")  # read when cuBLAS first starts
    strict = torch.are_deterministic_algorithms_enabled()
    warns = torch.is_deterministic_algorithms_warn_only_enabled()
    torch.use_deterministic_algorithms(True, warn_only=warns or not strict)
    try:
        with _set(torch.backends.cudnn, "benchmark", False):
            yield
    finally:
        torch.use_deterministic_algorithms(strict, warn_only=warns)
