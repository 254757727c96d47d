"""Two CPU processes on loopback."""

import os
import subprocess
import sys

import pytest
import torch
from helpers import TINY

import fastgen

SCRIPT = """
import sys, torch, fastgen
from fastgen.training.module import GeneratorModule

draw = GeneratorModule.draw

def noted(module, random):
    torch.save(windows := draw(module, random), f"windows{module.global_rank}.pt")
    return windows

GeneratorModule.draw = noted
GeneratorModule.on_train_end = lambda module: torch.save(
    torch.cat([p.ravel() for p in module.parameters()]), f"weights{module.global_rank}.pt"
)
options = dict(model=sys.argv[2], steps=3, devices=2, device="cpu", settings=%r)
fastgen.train(sys.argv[1], "m.safetensors", **options)
"""


@pytest.mark.parametrize("kind", ["ulyanov", "sgan"])
def test_ranks_draw_other_windows_and_hold_the_same_weights(kind, exemplar, here):
    (here / "train.py").write_text(SCRIPT % TINY)
    loopback = {
        "MASTER_ADDR": "127.0.0.1",
        "GLOO_SOCKET_IFNAME": "lo" if sys.platform == "linux" else "lo0",
    }
    done = subprocess.run(
        [sys.executable, "train.py", exemplar, kind],
        env=os.environ | loopback,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    assert not torch.allclose(torch.load("windows0.pt"), torch.load("windows1.pt"))
    assert torch.equal(torch.load("weights0.pt"), torch.load("weights1.pt"))
    assert len(list(here.glob("runs/m/events*"))) == done.stderr.count(" 0/3") == 1
    assert fastgen.load("m.safetensors").info()["steps"] == 3
