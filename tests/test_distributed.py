"""Two CPU processes on loopback."""

import os
import socket
import subprocess
import sys

import torch
from helpers import noise_picture, tiny
from PIL import Image

import fastgen
from fastgen.learn.methods.flow.modules import STEPS_AT_ONCE
from fastgen.learn.methods.flow.settings import CROPS

SETTINGS = {name: tiny(name) for name in ("ulyanov", "sgan", "flow")}
SETTINGS["detail"] = tiny("sgan") | {"exemplar.size": 32, "detail.steps": 2}
SCRIPT = f"""
import os, sys, torch, fastgen
from fastgen.learn.methods.flow.crops import Cropper
from fastgen.learn.methods.feed_forward.modules import GeneratorModule
from fastgen.learn.training.module import StageModule

def note(kind, values):
    rank = os.environ.get("RANK", os.environ.get("LOCAL_RANK", 0))
    torch.save(values, f"{{name}}-{{kind}}{{rank}}")

def noted(method, pixels):
    def call(*arguments):
        note("windows", pixels(result := method(*arguments)))
        return result
    return call

GeneratorModule.draw = noted(GeneratorModule.draw, lambda windows: windows)
Cropper.forward = noted(Cropper.forward, lambda crops: crops.pixels)
StageModule.on_train_end = lambda module: note(
    "weights", torch.cat([p.ravel() for p in module.parameters()])
)
for name in sys.argv[2:]:
    options = dict(steps=1 if name == "detail" else 3, settings={SETTINGS}[name])
    fastgen.train("p.png", name + ".safetensors", devices=int(sys.argv[1]), device="cpu", **options)
"""
LOOPBACK = {
    "MASTER_ADDR": "127.0.0.1",
    "GLOO_SOCKET_IFNAME": "lo" if sys.platform == "linux" else "lo0",
}


def check_shared_runs(here, commands, names):
    """The runs share their processes, which take longer to start than to train."""
    (here / "train.py").write_text(SCRIPT)
    Image.fromarray((255 * noise_picture(64, 64)).astype("uint8")).save("p.png")
    options = {"env": os.environ | LOOPBACK, "stderr": subprocess.PIPE, "text": True}
    processes = [subprocess.Popen([sys.executable, *one, *names], **options) for one in commands]
    try:
        printed = "".join(process.communicate(timeout=300)[1] for process in processes)
    finally:
        for process in processes:
            process.terminate()
    assert not any(process.returncode for process in processes), printed
    assert printed.count(" 0/3") == len(names)
    for name in names:
        assert not torch.allclose(*(torch.load(f"{name}-windows{rank}") for rank in "01")), name
        assert torch.equal(*(torch.load(f"{name}-weights{rank}") for rank in "01")), name
        assert len(list(here.glob(f"runs/{name}/events*"))) == 1
        assert fastgen.load(f"{name}.safetensors").info()["steps"] == 3


def test_two_devices_draw_other_windows_hold_the_same_weights_and_share_a_flows_crops(here):
    check_shared_runs(here, [["train.py", "2"]], ["ulyanov", "sgan", "detail", "flow"])
    shares = [len(torch.load(f"flow-windows{rank}")) for rank in "01"]
    assert shares == [STEPS_AT_ONCE * CROPS // 2] * 2


def test_two_nodes_under_torchrun_share_a_run(here):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    torchrun = f"-m torch.distributed.run --nnodes 2 --master-addr 127.0.0.1 --master-port {port}"
    nodes = [[*torchrun.split(), "--node-rank", n, "train.py", "1"] for n in "01"]
    check_shared_runs(here, nodes, ["sgan"])
