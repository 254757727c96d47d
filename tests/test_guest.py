"""fastgen in someone else's process, on hardware and builds of torch that lack things."""

import copy
import logging
import os
import subprocess
import sys

import pytest
import torch
from helpers import LEVEL, ROOT, TINY, chw, noise_picture, tiny

import fastgen
from fastgen.draw.jit import compiler
from fastgen.draw.tensors import cuda, devices
from fastgen.errors import SettingsError
from fastgen.losses import JointDistance

PICTURE = chw(noise_picture(64, 64))
PROBES = devices._fault, devices._say_once


@pytest.fixture(autouse=True)
def probe_afresh():
    for probe in PROBES:
        probe.cache_clear()
    yield
    for probe in PROBES:
        probe.cache_clear()


def distance_and_gradient():
    pictures = chw(noise_picture(64, 64, seed=1))[None].requires_grad_()
    value = JointDistance(PICTURE)(pictures)
    return value, torch.autograd.grad(value, pictures)[0]


@pytest.fixture(scope="module")
def usual():
    return *distance_and_gradient(), fastgen.load("paving").sample(40)


def test_without_a_compiler_the_plain_path_gives_the_same(usual, monkeypatch):
    monkeypatch.setattr(compiler, "usable", lambda: False)
    value, gradient = distance_and_gradient()
    assert value.item() == pytest.approx(usual[0].item(), rel=1e-3)
    assert (gradient - usual[1]).norm() < 0.01 * gradient.norm()
    assert (fastgen.load("paving").sample(40) - usual[2]).abs().max() < LEVEL
    assert fastgen.train(PICTURE, steps=2, settings=TINY, progress=False).sample(16).std() > 0


def test_only_the_command_changes_the_allocator(exemplar):
    script = f"""
import fastgen.core.allocator as allocator
allocator.keep_freed_memory = lambda: print("changed", flush=True)
import fastgen, fastgen.cli
options = dict(steps=1, progress=False)
fastgen.train({str(exemplar)!r}, settings={TINY}, **options).sample(8)
fastgen.optimize({str(exemplar)!r}, settings={tiny("optimize")}, **options)
print("now the command", flush=True)
fastgen.cli.main(["recipe"])
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.splitlines()[:2] == ["now the command", "changed"]


def test_a_listed_gpu_that_cannot_compute_is_passed_over_with_one_notice(monkeypatch, caplog):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    with caplog.at_level(logging.WARNING, "fastgen"):
        texture = fastgen.train(PICTURE, steps=1, settings=TINY, progress=False)
    assert texture.info()["steps"] == 1
    assert caplog.text.count("cuda is present but cannot be used") == 1
    with pytest.raises(SettingsError, match="present but cannot be used"):
        devices.choose_device("cuda")


def test_cudas_switches_are_set_for_a_while_and_put_back(monkeypatch):
    monkeypatch.delenv("CUBLAS_WORKSPACE_CONFIG", raising=False)
    monkeypatch.setattr(torch.backends.cudnn, "benchmark", True)
    cudnn = torch.backends.cudnn

    def state():
        tf32 = cudnn.conv.fp32_precision == "tf32" if hasattr(cudnn, "conv") else cudnn.allow_tf32
        return tf32, cudnn.benchmark, torch.are_deterministic_algorithms_enabled()

    assert state() == (True, True, False)
    with cuda.without_tf32(), cuda.reproducible():
        assert state() == (False, False, True)
    assert state() == (True, True, False)


def test_the_distance_can_be_copied_and_works_under_autocast():
    distance, pictures = JointDistance(PICTURE), chw(noise_picture(32, 40, seed=1))[None]
    expected = distance(pictures).item()
    assert copy.deepcopy(distance)(pictures).item() == pytest.approx(expected)
    with torch.autocast("cpu"):
        assert distance(pictures).item() == pytest.approx(expected, rel=0.1)


def test_a_backward_pass_under_autocast_leaves_the_distance_whole():
    distance, pictures = JointDistance(PICTURE), PICTURE[None].flip(2).requires_grad_()
    value = distance(pictures)
    with torch.autocast("cpu"):
        (rounded,) = torch.autograd.grad(value, pictures)
    (exact,) = torch.autograd.grad(distance(pictures), pictures)
    assert (rounded - exact).norm() < 0.1 * exact.norm()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_mosaic_draws_in_a_forked_child():
    script = f"""
import os, signal, torch, fastgen
torch.set_num_threads(2)
texture = fastgen.load({str(ROOT / "tests/fixtures/v2/models/mosaic.safetensors")!r})
expected = texture.sample(32)
if not os.fork():
    signal.alarm(30)
    print(torch.equal(texture.sample(32), expected), flush=True)
    os._exit(0)
os.wait()
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True\n"
