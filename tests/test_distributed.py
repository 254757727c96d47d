"""Two CPU processes on loopback."""

import os
import socket
import subprocess
import sys

import pytest
import torch
from helpers import TINY

import fastgen

SCRIPT = f"""
import sys, torch, fastgen
from fastgen.training.module import GeneratorModule

draw = GeneratorModule.draw

def noted(module, random):
    torch.save(windows := draw(module, random), f"windows{{module.global_rank}}.pt")
    return windows

GeneratorModule.draw = noted
GeneratorModule.on_train_end = lambda module: torch.save(
    torch.cat([p.ravel() for p in module.parameters()]), f"weights{{module.global_rank}}.pt"
)
options = dict(model=sys.argv[2], devices=int(sys.argv[3]), device="cpu", settings={TINY})
fastgen.train(sys.argv[1], "m.safetensors", steps=3, **options)
"""
LOOPBACK = {
    "MASTER_ADDR": "127.0.0.1",
    "GLOO_SOCKET_IFNAME": "lo" if sys.platform == "linux" else "lo0",
}


def check_one_shared_run(here, *commands):
    (here / "train.py").write_text(SCRIPT)
    options = {"env": os.environ | LOOPBACK, "stderr": subprocess.PIPE, "text": True}
    processes = [subprocess.Popen([sys.executable, *words], **options) for words in commands]
    try:
        printed = "".join(process.communicate(timeout=300)[1] for process in processes)
    finally:
        for process in processes:
            process.terminate()
    assert not any(process.returncode for process in processes), printed
    assert not torch.allclose(torch.load("windows0.pt"), torch.load("windows1.pt"))
    assert torch.equal(torch.load("weights0.pt"), torch.load("weights1.pt"))
    assert len(list(here.glob("runs/m/events*"))) == printed.count(" 0/3") == 1
    assert fastgen.load("m.safetensors").info()["steps"] == 3


@pytest.mark.parametrize("kind", ["ulyanov", "sgan"])
def test_two_devices_draw_other_windows_and_hold_the_same_weights(kind, exemplar, here):
    check_one_shared_run(here, ["train.py", exemplar, kind, "2"])


def test_so_do_two_nodes_under_torchrun(exemplar, here):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    torchrun = f"-m torch.distributed.run --nnodes 2 --master-addr 127.0.0.1 --master-port {port}"
    script = "train.py", exemplar, "sgan", "1"
    check_one_shared_run(here, *([*torchrun.split(), "--node-rank", n, *script] for n in "01"))
