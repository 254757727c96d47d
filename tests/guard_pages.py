"""Running every kernel with each of its arrays against pages that may not be touched."""

import ctypes
import mmap
from unittest.mock import patch

import numpy as np
from numpy.lib.array_utils import byte_bounds

from fastgen.draw.jit import kernel

PAGE, PROT_NONE = mmap.PAGESIZE, 0
mprotect = ctypes.CDLL(None).mprotect
mprotect.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int


def guarded_like(array, at_end):
    """Zeros with the same strides, whose last or first byte lies beside a forbidden page."""
    if not array.size:
        return array
    low, high = byte_bounds(array)
    room = -(-(high - low) // PAGE) * PAGE
    memory = np.frombuffer(mmap.mmap(-1, room + 2 * PAGE), np.uint8)
    for page in (0, PAGE + room):
        assert mprotect(memory.ctypes.data + page, PAGE, PROT_NONE) == 0
    start = PAGE + (room - (high - low)) * at_end + array.ctypes.data - low
    return np.ndarray(array.shape, array.dtype, memory, start, array.strides)


def guard_kernels(at_end):
    """For the rest of the process. Returns the set to which each kernel that runs is added."""
    call, ran = kernel.Kernel.__call__, set()

    def guarded_call(self, jobs, *arguments):
        moved = []

        def move(one):
            if isinstance(one, tuple | list):
                return getattr(one, "_make", type(one))(map(move, one))
            if not isinstance(one, np.ndarray):
                return one
            moved.append((one, guarded_like(one, at_end), one.tobytes()))
            moved[-1][1][...] = one
            return moved[-1][1]

        call(self, jobs, *map(move, arguments))
        ran.add(self)
        for own, copy, before in moved:
            if copy.tobytes() != before:
                own[...] = copy

    def workspaces(length, dtype, aligned=kernel.aligned):
        return guarded_like(aligned(length, dtype=dtype), at_end)

    import fastgen.draw.network.kernels.back_end  # noqa: F401  it keeps the usual `aligned`

    patch.object(kernel.Kernel, "__call__", guarded_call).start()
    patch.object(kernel, "aligned", workspaces).start()
    return ran
