"""Whether kernels can be compiled here. Every caller asks `usable` and keeps a plain path."""

from functools import cache

import numpy as np

from fastgen.hardware import processor


@cache
def usable() -> bool:
    """The kernels are laid out for AVX2's registers, and are not known to gain without them."""
    if not (processor.has("avx2") and (processor.has("fma3") or processor.has("fma"))):
        return False
    try:
        from fastgen.hardware.jit import Kernel

        numbers = np.arange(3, dtype=np.float32)
        Kernel(lambda trace, job, x: x[job].store(x[job].load() * 2))(len(numbers), numbers)
    except (ImportError, OSError, AttributeError, RuntimeError, TypeError):
        return False  # no llvmlite, no OpenMP in torch, or no leave to run new machine code
    return numbers.tolist() == [0, 2, 4]
