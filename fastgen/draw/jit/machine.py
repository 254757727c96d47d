"""LLVM, through llvmlite's wheel: from intermediate code to machine code that can be called."""

import ctypes
from functools import cache
from typing import Any, NamedTuple

import llvmlite
from llvmlite import binding

from fastgen.draw.jit import disk_cache

PASSES = ("sroa", "instruction_combine", "simplify_cfg", "loop_rotate", "new_gvn")
ENTRY = "kernel"


class Target(NamedTuple):
    triple: str
    cpu: str
    features: str

    @property
    def lanes(self) -> int:
        """Floats in a vector register; 0 on a CPU that the kernels are not laid out for."""
        features = set(self.features.split(","))
        if self.triple.startswith(("aarch64", "arm64")):
            return 4
        if not (self.triple.startswith("x86_64") and {"+avx2", "+fma"} <= features):
            return 0
        return 16 if "+avx512f" in features else 8


class Function:
    """`void kernel(int64 *)`, which lets other Python threads run while it does."""

    def __init__(self, object_code: bytes) -> None:
        empty = binding.parse_assembly("", binding.create_context())
        # llvmlite's memory manager keeps the code beside its constants. LLVM's own can put them
        # over 2 GB apart, and then aborts the process.
        engine = binding.create_mcjit_compiler(empty, _machine(host()), use_lmm=True)
        engine.add_object_file(binding.ObjectFileRef.from_data(object_code))
        engine.finalize_object()
        self.address: int = engine.get_function_address(ENTRY)
        if not self.address:
            raise RuntimeError("LLVM could not load a kernel")
        self.call: Any = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(self.address)
        vars(self.call)["engine"] = engine  # it owns the code


@cache
def host() -> Target:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # some ARM systems do not tell; all of them have NEON
        features = ""
    return Target(binding.get_process_triple(), binding.get_host_cpu_name(), features)


def function(text: str) -> Function:
    """Compiled, or read from the disk if this machine has compiled the same code before."""
    source = repr((llvmlite.__version__, binding.llvm_version_info, host(), PASSES, text))
    return Function(disk_cache.cached(source.encode(), lambda: object_code(text, host())))


def object_code(text: str, target: Target) -> bytes:
    machine, module = _machine(target), binding.parse_assembly(text, binding.create_context())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    passes = binding.create_new_module_pass_manager()
    for name in PASSES:
        getattr(passes, f"add_{name}_pass")()
    passes.run(module, binding.create_pass_builder(machine, binding.PipelineTuningOptions()))
    return bytes(machine.emit_object(module))


def _machine(target: Target) -> Any:
    # ARM and Windows keep LLVM's default model, which reaches any distance. On Windows, constants
    # and the routine that probes a large stack can lie over 2 GB away, and LLVM would abort.
    near = target.triple.startswith("x86_64") and "windows" not in target.triple
    return binding.Target.from_triple(target.triple).create_target_machine(
        target.cpu,
        target.features,
        reloc="pic" if near else "default",
        codemodel="small" if near else "jitdefault",
        jit=True,
    )
