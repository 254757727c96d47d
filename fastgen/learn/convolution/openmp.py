"""Kernels that run between torch's operations, on torch's own threads."""

import ctypes
from contextlib import suppress
from functools import cache
from typing import Any

import torch

from fastgen.draw.jit.kernel import Kernel
from fastgen.draw.jit.machine import Function


class OpenMPKernel(Kernel):
    """torch's threads spin for a while after each operation, so others would compete with them."""

    def run(self, function: Function, block: Any, count: int) -> None:
        if start := _parallel():
            start(function.address, block, count, 0)
        else:
            super().run(function, block, count)


@cache
def _parallel() -> Any:
    """From GNU's OpenMP runtime, if torch is linked to that."""
    with suppress(OSError, AttributeError):
        start = ctypes.CDLL(torch._C.__file__).GOMP_parallel
        start.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_uint, ctypes.c_uint]
        start.restype = None
        return start
    return None
