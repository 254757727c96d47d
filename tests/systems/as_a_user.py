"""The main commands, each in a process of its own, on a system that has no pytest."""

import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

PHOTOGRAPH = Path(__file__).absolute().parents[2] / "docs" / "exemplars" / "paving.png"
SIDE_BY_SIDE = "--devices 2 --flow.window 32 --detail.window 32"


def fastgen(command, *more):
    print(f"fastgen {command}", flush=True)
    subprocess.run([sys.executable, "-m", "fastgen", *command.split(), *map(str, more)], check=True)


def check_sample(model):
    fastgen(f"sample {model} -o sample.png --size 300x200")
    with Image.open("sample.png") as sample, Image.open(PHOTOGRAPH) as photograph:
        drawn, wanted = np.asarray(sample), np.asarray(photograph)
    assert drawn.shape == (200, 300, 3)
    assert np.abs(drawn.mean((0, 1)) - wanted.mean((0, 1))).max() < 20
    assert 0.3 < drawn.std() / wanted.std() < 2


def check_a_large_stack_frame():
    """Windows wants it probed, by a function that LLVM's loader must find."""
    from fastgen.draw.jit.kernel import Kernel

    def through_the_stack(trace, job, x):
        rows = [trace.scratch(256) for _ in range(40)]
        for number, row in enumerate(rows):
            row[job].store(x[0].load() * number)
        x[0].store(sum(row[job * job].load() for row in rows))

    Kernel(through_the_stack)(1, x := np.ones(1, np.float32))
    assert x[0] == sum(range(40))


check_a_large_stack_frame()
with TemporaryDirectory() as folder, chdir(folder):
    fastgen("train -o mosaic.safetensors --model mosaic", PHOTOGRAPH)
    check_sample("mosaic.safetensors")
    fastgen(f"train -o network.safetensors --steps 4 {SIDE_BY_SIDE}", PHOTOGRAPH)
    check_sample("network.safetensors")
    fastgen("view mosaic.safetensors network.safetensors -o page.html --no-open")
