"""Whether kernels can be compiled here. Every caller asks `usable` and keeps a plain path."""

import os
from functools import cache
from typing import Any

import numpy as np


@cache
def usable() -> bool:
    if os.environ.get("FASTGEN_COMPILE") == "0":
        return False
    try:
        from fastgen.draw.jit import machine
        from fastgen.draw.jit.kernel import Kernel

        if not machine.host().lanes:
            return False
        numbers = np.ones((2, 2), dtype=np.float32)
        Kernel(_probe)(len(numbers), numbers)
    except (ImportError, OSError, AttributeError, RuntimeError, TypeError):
        return False  # no llvmlite, or no leave to run new machine code
    return numbers.tolist() == [[3, 0], [3, 0]]


def _probe(trace: Any, job: Any, x: Any) -> None:
    """Uses LLVM's intrinsics, which change between its versions."""
    x[job].prefetch()
    first = trace.constant([0, 1]) < 1
    x[job].store(x[job].load(2, first) * 2)
    x[job].store(x[job].load(2) + 1, first)
