"""Kernels: Python functions that are traced and compiled for this CPU when first called."""

import ctypes
import os
import threading
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fastgen.draw.jit import machine, threads
from fastgen.draw.jit.builder import Builder
from fastgen.draw.jit.tracing import ALIGNMENT, Array, Trace, Value

# A kernel takes one block of 64-bit words, which begins with these and goes on with its arguments.
NEXT_JOB, NEXT_THREAD, JOBS, WORKSPACES, WORKSPACE_BYTES, ARGUMENTS = range(6)
_compiling = threading.Lock()


def _after_fork() -> None:
    global _compiling
    _compiling = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


class Kernel:
    """A decorator for `body(trace, job, *arguments)`, which does one of many independent jobs.

    Arrays reach it as `Array` and integers as `Value`, also inside named tuples. A boolean or None
    reaches it unchanged. It is compiled once for each combination of those and of arrays' types.
    The last argument may be a list of arrays of one kind, of any length but 0. It arrives as a
    function from an index to an array.
    """

    def __init__(self, body: Callable[..., None]) -> None:
        self.body = body
        self.compiled: dict[Hashable, tuple[machine.Function, int]] = {}

    def __call__(self, jobs: int, *arguments: Any) -> None:
        words: list[int] = []
        signature = _flatten(arguments, words)
        if signature not in self.compiled:
            with _compiling:
                if signature not in self.compiled:  # another thread may have got there first
                    text, workspace = traced(self.body, arguments)
                    self.compiled[signature] = machine.function(text), workspace
        function, size = self.compiled[signature]
        count = max(min(threads.count(), jobs), 1)
        workspaces = aligned(count * size, dtype=np.uint8)
        words[:0] = 0, 0, jobs, workspaces.ctypes.data, size
        block: Any = (ctypes.c_int64 * len(words))(*words)
        block.memory = arguments, workspaces  # other threads go on after a Ctrl-C in this one
        self.run(function, block, count)

    def run(self, function: machine.Function, block: Any, count: int) -> None:
        threads.together(partial(function.call, block), count)


def aligned(*shape: int, dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """An unset array that begins on a cache line."""
    memory = np.empty(prod(shape) * np.dtype(dtype).itemsize + ALIGNMENT, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % ALIGNMENT)


def _flatten(argument: Any, words: list[int]) -> Hashable:
    """Appends what is passed when the kernel runs, and returns what is compiled into it."""
    if isinstance(argument, np.ndarray):
        strides = [stride // argument.itemsize for stride in argument.strides]
        if strides[-1] != 1 and argument.shape[-1] > 1 and argument.size:
            raise ValueError("a kernel's arrays must be contiguous along their last axis")
        words += argument.ctypes.data, *argument.shape, *strides[:-1]
        return argument.dtype, argument.ndim
    if isinstance(argument, tuple):
        return tuple([_flatten(one, words) for one in argument])
    if isinstance(argument, list):
        return list, frozenset([_flatten(one, words) for one in argument])
    if argument is None or isinstance(argument, bool):
        return argument
    words.append(argument)
    return int


def _rebuilt(argument: Any, words: Iterator[Array]) -> Any:
    """The opposite of `_flatten`, inside the kernel."""
    if isinstance(argument, np.ndarray):
        address = next(words).load()
        shape, strides = ([next(words).load() for _ in range(argument.ndim - n)] for n in (0, 1))
        start = _pointer(address)
        return Array(address.builder, start, argument.dtype.name, shape, [*strides, 1])
    if isinstance(argument, tuple):
        return getattr(argument, "_make", tuple)([_rebuilt(one, words) for one in argument])
    if isinstance(argument, list):
        first, each = next(words).view("int64"), 2 * argument[0].ndim
        return lambda n: _rebuilt(argument[0], (first[n * each + word] for word in range(each)))
    return argument if argument is None or isinstance(argument, bool) else next(words).load()


def traced(body: Callable[..., None], arguments: tuple[Any, ...]) -> tuple[str, int]:
    """The code of a function in which each thread takes jobs until none is left, and the bytes of
    workspace that a thread needs."""
    builder = Builder()
    block = Array(builder, "%block", "int64", (), (1,))

    def take(word: int) -> Value:
        taken = builder.assign(f"atomicrmw add ptr {block[word].start}, i64 1 monotonic")
        return Value(builder, taken, "i64")

    own = block[WORKSPACES].load() + take(NEXT_THREAD) * block[WORKSPACE_BYTES].load()
    trace, jobs = Trace(builder, _pointer(own)), block[JOBS].load()
    values = _rebuilt(arguments, (block[word] for word in range(ARGUMENTS, 2**16)))
    job = trace.variable(take(NEXT_JOB))
    with trace.as_long_as(lambda: job.load() < jobs):
        body(trace, job.load(), *values)
        job.store(take(NEXT_JOB))
    return builder.text(machine.ENTRY), trace.workspace_bytes


def _pointer(address: Value) -> str:
    return address.builder.assign(f"inttoptr {address.typed} to ptr")
