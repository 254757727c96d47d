"""Kernels that LLVM compiles for this CPU when first called, and that run on torch's threads.

llvmlite's wheel holds LLVM, so no compiler is needed.
"""

import ctypes
import os
import threading
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import torch
from llvmlite import binding, ir
from numpy.typing import NDArray

from fastgen.draw.jit.tracing import INDEX, POINTER, Array, Trace, Value

Argument = NDArray[Any] | int
# Each array's type and number of axes; None for an integer.
Signature = tuple[tuple[np.dtype[Any], int] | None, ...]

PASSES = ("sroa", "instruction_combine", "simplify_cfg", "loop_rotate", "new_gvn")
_compiling = threading.Lock()
_forked = False


def _after_fork() -> None:
    """A child has none of its parent's threads, and OpenMP would wait for them for ever."""
    global _compiling, _forked
    _compiling, _forked = threading.Lock(), True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


class Kernel:
    """A decorator for `body(trace, job, *arguments)`, which does one of many independent jobs.

    Arrays reach it as `Array` and integers as `Value`. It is compiled once for each signature.
    """

    def __init__(self, body: Callable[..., None]) -> None:
        self.body = body
        self.engines: dict[Signature, tuple[Any, int]] = {}

    def __call__(self, jobs: int, *arguments: Argument) -> None:
        signature = tuple(None if isinstance(a, int) else (a.dtype, a.ndim) for a in arguments)
        if signature not in self.engines:
            with _compiling:
                if signature not in self.engines:  # another thread may be running it by now
                    self.engines[signature] = _compiled(_traced(self.body, signature))
        words = [0, jobs, *(word for one in arguments for word in _words(one))]
        block = (ctypes.c_int64 * len(words))(*words)
        threads = 1 if _forked else torch.get_num_threads()
        _parallel()(self.engines[signature][1], block, threads, 0)


def _words(argument: Argument) -> Sequence[int]:
    if isinstance(argument, int):
        return (argument,)
    strides = [stride // argument.itemsize for stride in argument.strides]
    if strides[-1] != 1 and argument.shape[-1] > 1 and argument.size:
        raise ValueError("a kernel's arrays must be contiguous along their last axis")
    return argument.ctypes.data, *argument.shape, *strides[:-1]


def _traced(body: Callable[..., None], signature: Signature) -> str:
    """A function of the block of words, in which each thread takes jobs until none is left."""
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [POINTER]), "kernel")
    # So that a large scratch cannot reach past the end of a small stack. llvmlite's own `add`
    # takes no attribute with a value.
    set.add(function.attributes, '"probe-stack"="inline-asm"')
    builder = ir.IRBuilder(function.append_basic_block())
    block = Array(builder, function.args[0], "int64", (), (1,))
    words = (block[place].load() for place in range(1, 2**16))
    jobs, arguments = next(words), list[Array | Value]()
    for kind in signature:
        if kind is None:
            arguments.append(next(words))
        else:
            start = builder.inttoptr(next(words).code, POINTER)
            shape, strides = ([next(words) for _ in range(n)] for n in (kind[1], kind[1] - 1))
            arguments.append(Array(builder, start, kind[0].name, shape, [*strides, 1]))
    taking = builder.append_basic_block()
    builder.branch(taking)
    builder.position_at_end(taking)
    job = Value(builder, builder.atomic_rmw("add", block.start, INDEX(1), "monotonic"))
    with builder.if_then((job < jobs).code):
        body(Trace(builder), job, *arguments)
        builder.branch(taking)
    builder.ret_void()
    return str(module)


def _compiled(text: str) -> tuple[Any, int]:
    """The engine that owns the machine code, and the code's address."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        binding.get_host_cpu_name(),
        binding.get_host_cpu_features().flatten(),
        reloc="pic",
        codemodel="small",
        jit=True,
    )
    module = binding.parse_assembly(text, binding.create_context())
    module.verify()
    passes = binding.create_new_module_pass_manager()
    for name in PASSES:
        getattr(passes, f"add_{name}_pass")()
    passes.run(module, binding.create_pass_builder(machine, binding.PipelineTuningOptions()))
    engine = binding.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine, engine.get_function_address("kernel")


@cache
def _parallel() -> Any:
    """The OpenMP runtime that torch is linked to. Threads of our own would compete with its
    threads, which spin for a while after each of torch's operations."""
    start = ctypes.CDLL(torch._C.__file__).GOMP_parallel
    start.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_uint, ctypes.c_uint]
    start.restype = None
    return start
