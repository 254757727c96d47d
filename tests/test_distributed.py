"""Two CPU processes on loopback."""

import os
import socket
import subprocess
import sys

import pytest
import torch
from helpers import TINY, noise_picture
from PIL import Image

import fastgen
from fastgen.learn.runs.recipe import Recipe

SCRIPT = f"""
import os, sys, torch, fastgen
from fastgen.learn.training.flow_crops import Cropper
from fastgen.learn.training.module import GeneratorModule

draw = GeneratorModule.draw

def noted(module, random):
    torch.save(windows := draw(module, random), f"windows{{module.global_rank}}.pt")
    return windows

GeneratorModule.draw = noted
crop = Cropper.forward

def cropped(cropper, *arguments):
    crops = crop(cropper, *arguments)
    torch.save(crops.pixels, f"windows{{os.environ.get('LOCAL_RANK', 0)}}.pt")
    return crops

Cropper.forward = cropped
GeneratorModule.on_train_end = lambda module: torch.save(
    torch.cat([p.ravel() for p in module.parameters()]), f"weights{{module.global_rank}}.pt"
)
options = dict(model=sys.argv[2], devices=int(sys.argv[3]), device="cpu", settings={TINY})
if sys.argv[4:]:
    options["settings"] |= {{"exemplar.size": 32, "detail.steps": 2}}
    options["resolution"] = "full"
fastgen.train(sys.argv[1], "m.safetensors", steps=1 if sys.argv[4:] else 3, **options)
"""
LOOPBACK = {
    "MASTER_ADDR": "127.0.0.1",
    "GLOO_SOCKET_IFNAME": "lo" if sys.platform == "linux" else "lo0",
}


def check_one_shared_run(here, *commands, stages=1):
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
    assert len(list(here.glob("runs/m/events*"))) == stages
    assert printed.count(" 0/3") == 1
    assert fastgen.load("m.safetensors").info()["steps"] == 3


@pytest.mark.parametrize("kind", ["ulyanov", "sgan"])
def test_two_devices_draw_other_windows_and_hold_the_same_weights(kind, exemplar, here):
    check_one_shared_run(here, ["train.py", exemplar, kind, "2"])


def test_two_devices_share_out_a_flows_crops(exemplar, here):
    check_one_shared_run(here, ["train.py", exemplar, "flow", "2"])
    assert [len(torch.load(f"windows{rank}.pt")) for rank in "01"] == [Recipe().flow.crops // 2] * 2


def test_so_they_do_in_a_detail_stage(here):
    Image.fromarray((255 * noise_picture(64, 64)).astype("uint8")).save("p.png")
    check_one_shared_run(here, ["train.py", "p.png", "sgan", "2", "full"], stages=2)


def test_so_do_two_nodes_under_torchrun(exemplar, here):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    torchrun = f"-m torch.distributed.run --nnodes 2 --master-addr 127.0.0.1 --master-port {port}"
    script = "train.py", exemplar, "sgan", "1"
    check_one_shared_run(here, *([*torchrun.split(), "--node-rank", n, *script] for n in "01"))
