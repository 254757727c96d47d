"""The kernels' compiler: its threads, its cache, its bounds, and what happens without it."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch
from helpers import LEVEL, NO_TORCH, ROOT, TINY, python, run

import fastgen
from fastgen.draw.jit import compiler, disk_cache, threads
from fastgen.images.read import read_pixels

machine = pytest.importorskip("fastgen.draw.jit.machine")
posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX")
TRAINING = {"model": "ulyanov", "steps": 2, "settings": TINY, "progress": False}
# Between them, these few reach every kernel.
VARIED = """[one for one in released.TINY if one.stem in (
    "subpixel-lattice", "paper-sgan", "detail-lattice-material", "flow-guided", "mosaic-material"
)]"""
DRAW = (
    NO_TORCH
    + """
import fastgen, hashlib
from fastgen.draw.jit import compiler, machine
built, build = [], machine.object_code
machine.object_code = lambda *arguments: built.append(1) or build(*arguments)
picture = fastgen.load("paving").array(40)
print(compiler.usable(), hashlib.sha256(picture).hexdigest(), len(built))
"""
)


def test_kernels_are_compiled_wherever_they_are_laid_out():
    assert compiler.usable() == bool(machine.host().lanes)


def test_the_number_of_threads_changes_no_bit(monkeypatch):
    monkeypatch.setattr("fastgen.draw.network.renderer.BLOCK_SIDES", {2: 50})  # two at once
    texture, pictures = fastgen.load("paving"), []
    for count in (1, 3):
        monkeypatch.setattr(threads, "count", lambda count=count: count)
        pictures.append(texture.array(150))
    with ThreadPoolExecutor(3) as callers:
        pictures += callers.map(texture.array, [150] * 3)
    assert all(np.array_equal(pictures[0], one) for one in pictures[1:])


def test_an_error_in_another_threads_block_is_raised(monkeypatch):
    monkeypatch.setattr(threads, "count", lambda: 2)
    both = threading.Barrier(2, timeout=60)

    def work(item):
        both.wait()
        if threading.current_thread() is not threading.main_thread():
            raise MemoryError

    with pytest.raises(MemoryError):
        threads.each(work, range(2))


def test_threads_follow_torch_or_else_the_environment(monkeypatch):
    monkeypatch.setattr(torch, "get_num_threads", lambda: 5)
    assert threads.count() == 5
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    usual = threads.count()
    for text, count in {"3": 3, "4,2": 4, "0": usual, "many": usual}.items():
        monkeypatch.setenv("OMP_NUM_THREADS", text)
        assert threads.count() == count


def test_it_draws_while_python_exits():
    program = """
import atexit, fastgen
texture = fastgen.load("paving")
texture.array(99)
atexit.register(lambda: print(texture.array(99).shape))
"""
    assert python(NO_TORCH + program, OMP_NUM_THREADS=2) == "(99, 99, 3)\n"


@pytest.mark.parametrize("compile_", ["1", "0"])
def test_a_thread_with_a_small_stack_compiles_and_draws(compile_, tmp_path):
    program = f"""
import threading, released
threading.stack_size(256 * 1024)
threading.Thread(target=released.check_all, args=[{VARIED}]).start()
"""
    variables = {"FASTGEN_CACHE": tmp_path, "FASTGEN_COMPILE": compile_, "OMP_NUM_THREADS": 2}
    assert "drew their pictures" in python(NO_TORCH + program, **variables)


@pytest.mark.skipif(sys.platform != "linux", reason="relies on where Linux maps new pages")
def test_a_kernel_reaches_its_constants_when_free_pages_lie_far_apart():
    program = """
import ctypes, mmap
from fastgen.draw.jit import machine
code = machine.object_code('''define void @kernel(ptr %place) {
  %x = load double, ptr %place
  %y = fmul double %x, 2.5
  store double %y, ptr %place
  ret void
}''', machine.host())
address = lambda page: ctypes.addressof(ctypes.c_char.from_buffer(page))
pages, reserved = [mmap.mmap(-1, 1)], mmap.mmap(-1, 2**32, mmap.MAP_PRIVATE, prot=0)
while abs(address(pages[0]) - address(pages[-1])) < len(reserved):
    pages.append(mmap.mmap(-1, 1))
pages[0].close()  # now the only free page on its side of what is reserved
machine.Function(code).call(ctypes.byref(x := ctypes.c_double(2)))
print(x.value)
"""
    assert python(program) == "5.0\n"


@posix
@pytest.mark.parametrize(("lanes", "at_end"), [(4, True), (8, False), (16, True)])
def test_kernels_of_each_width_stay_between_guard_pages(lanes, at_end):
    """LLVM splits or widens vectors to fit, so one CPU runs the layouts of NEON to AVX-512."""
    program = f"""
import gc, guard_pages, released
from fastgen.draw.jit import kernel, machine
machine.Target.lanes = {lanes}
ran = guard_pages.guard_kernels({at_end})
for stored in {VARIED}:
    texture = released.check(stored)
    for size in ((1, 1), (2, 45), (67, 3)):
        texture.array(*size, origin=size, tile=size[0] == 2)
    if texture.info()["contains_exemplar"]:
        texture.array(23, 9, mend=True)
print([k.body.__name__ for k in gc.get_objects() if isinstance(k, kernel.Kernel) and k not in ran])
"""
    assert python(NO_TORCH + program) == "[]\n"


@posix
@pytest.mark.parametrize("at_end", [True, False])
def test_a_stray_read_meets_a_guard_page(at_end):
    program = f"""
import numpy, guard_pages
from fastgen.draw.jit.kernel import Kernel
guard_pages.guard_kernels({at_end})
Kernel(lambda trace, job, x: x[0].store(x[{3 if at_end else -1}].load()))(1, numpy.ones(3, "f"))
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT / "tests")
    assert done.returncode in (-signal.SIGSEGV, -signal.SIGBUS)


def without_llvmlite(patch):
    patch.delattr("fastgen.draw.jit.machine")
    patch.delitem(sys.modules, machine.__name__)
    for name in ("llvmlite", "llvmlite.binding"):
        patch.setitem(sys.modules, name, None)


@pytest.mark.parametrize(
    "breakage",
    [
        without_llvmlite,
        lambda patch: patch.setattr(machine, "host", lambda: machine.Target("x86_64", "", "+sse2")),
        lambda patch: patch.setenv("FASTGEN_COMPILE", "0"),
    ],
    ids=["no llvmlite", "no AVX2", "switched off"],
)
def test_without_kernels_numpy_draws_the_same_picture(breakage, monkeypatch):
    expected = fastgen.load("green_tiles").array(90)
    breakage(monkeypatch)
    monkeypatch.setattr(compiler, "usable", compiler.usable.__wrapped__)
    assert not compiler.usable()
    assert np.abs(fastgen.load("green_tiles").array(90) - expected).max() < 0.1 * LEVEL


@pytest.mark.skipif(sys.platform != "linux", reason="it needs prctl")
def test_where_new_machine_code_is_forbidden_it_still_draws_fits_and_trains(exemplar, here):
    learning = [
        f"train {exemplar} -o mosaic.safetensors --model mosaic --steps 1",
        f"evaluate {exemplar} {exemplar}",
    ]
    drawing = [
        "sample paving -o network.png --size 40",
        "sample mosaic.safetensors -o plane.png --size 40",
        "sample mosaic.safetensors -o mended.png --size 40 --mend",
    ]
    program = f"""
import ctypes, sys
PR_SET_MDWE, REFUSE_EXEC_GAIN = 65, 1
if ctypes.CDLL(None).prctl(PR_SET_MDWE, *map(ctypes.c_ulong, (REFUSE_EXEC_GAIN, 0, 0, 0))):
    print("unknown", end="")
    sys.exit()
from fastgen.cli import main
assert not any(main(command.split()) for command in {learning + drawing})
import fastgen
fastgen.train({str(exemplar)!r}, "network.safetensors", **{TRAINING})
"""
    if python(program) == "unknown":
        pytest.skip("Linux before 6.3 cannot forbid it")
    for command in drawing:
        name = command.split()[3]
        assert run(*command.replace(name, f"usual_{name}").split()) == 0
        assert np.abs(read_pixels(name) - read_pixels(f"usual_{name}")).max() < 1.5 * LEVEL
    usual = fastgen.train(exemplar, **TRAINING).array(32)
    assert np.abs(fastgen.load("network.safetensors").array(32) - usual).mean() < 2 * LEVEL
    assert fastgen.load("mosaic.safetensors").array(32).std() > 0.1


def test_a_second_process_compiles_only_what_is_damaged(tmp_path):
    *first, built = python(DRAW, FASTGEN_CACHE=tmp_path).split()
    files = sorted(tmp_path.rglob("*.kernel"))
    assert len(files) == int(built) > 3
    assert python(DRAW, FASTGEN_CACHE=tmp_path).split() == [*first, "0"]
    files[0].write_bytes(files[1].read_bytes())
    files[1].write_bytes(files[1].read_bytes()[:-9])
    files[2].write_bytes(b"")
    assert python(DRAW, FASTGEN_CACHE=tmp_path).split() == [*first, "3"]


def test_another_cpus_code_is_not_loaded(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTGEN_CACHE", str(tmp_path))
    text, host = "define void @kernel(ptr %block) { ret void }", machine.host()
    for target in (host, host._replace(features=""), host):
        monkeypatch.setattr(machine, "host", lambda target=target: target)
        machine.function(text).call(None)
    assert len(list(tmp_path.rglob("*.kernel"))) == 1 + bool(host.features)


def _replaced(file, make):
    file.unlink()
    make(file)


@posix
@pytest.mark.parametrize(
    "spoil",
    [
        lambda file, patch: file.write_bytes(file.read_bytes().replace(b"old", b"odd")),
        lambda file, patch: _replaced(file, os.mkdir),
        lambda file, patch: _replaced(file, os.mkfifo),
        lambda file, patch: _replaced(file, lambda link: link.symlink_to("../mine")),
        lambda file, patch: file.parent.chmod(0o777),
        lambda file, patch: patch.setattr(os, "geteuid", lambda: file.stat().st_uid + 1),
        lambda file, patch: patch.setenv("FASTGEN_CACHE", str(file)),
    ],
    ids=["changed", "a folder", "a pipe", "a link", "open to all", "another's", "unwritable"],
)
def test_a_bad_cache_is_passed_over(spoil, tmp_path, monkeypatch):
    monkeypatch.setenv("FASTGEN_CACHE", str(tmp_path))
    (tmp_path / "mine").write_text("kept")
    assert [disk_cache.cached(b"a", lambda x=x: x) for x in (b"old", b"new")] == [b"old"] * 2
    spoil(next(tmp_path.rglob("*.kernel")), monkeypatch)
    assert disk_cache.cached(b"a", lambda: b"new") == b"new"
    assert (tmp_path / "mine").read_text() == "kept"


def test_the_cache_does_not_grow_for_ever(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTGEN_CACHE", str(tmp_path))
    monkeypatch.setattr(disk_cache, "MAX_FILES", 3)
    for number in range(5):
        disk_cache.cached(bytes([number]), lambda: b"code")
    assert len(list(tmp_path.rglob("*.kernel"))) == 3
