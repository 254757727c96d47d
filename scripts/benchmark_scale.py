"""The `sample` command at both ends: starting up for a small picture, and streaming a huge one."""

import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from timeit import timeit

from timing import fastgen_command, median_seconds, peak_megabytes

import fastgen

MODEL = "rock"


def report_start() -> None:
    with TemporaryDirectory() as folder:
        commands = {
            "import": [sys.executable, "-c", "import torch"],
            "command": fastgen_command("sample", MODEL, "-o", Path(folder, "a.png"), "--size", 512),
            "help": fastgen_command("--help"),
        }
        jobs = {name: partial(subprocess.check_output, words) for name, words in commands.items()}
        seconds = median_seconds({**jobs, "drawing": partial(fastgen.load(MODEL).sample, 512)}, 3)
    ratio = (seconds["command"] - seconds["drawing"]) / seconds["import"]
    print(*(f"{name} {value:.2f} s" for name, value in seconds.items()), sep=", ")
    print(f"512 px, less the drawing: {ratio:.2f}x `import torch`")


def report_huge() -> None:
    texture = fastgen.load(MODEL)
    with TemporaryDirectory() as folder:
        for picture in (Path(folder, "huge.png"), Path(folder, "huge.tif")):
            small, huge = (
                peak_megabytes("sample", MODEL, "-o", picture, "--size", side)
                for side in (1024, 16384)
            )
            print(f"{picture.suffix}: {small:.0f} MB at 1024 px, {huge - small:+.0f} MB at 16384")
        write = partial(texture.write, Path(folder, "large.png"))
        write(1024)
        before, large, after = (
            timeit(partial(write, side), number=count) / (count * side**2)
            for side, count in ((1024, 8), (8192, 1), (1024, 8))
        )
    ratio = 2 * large / (before + after)
    print(f"time for each pixel of a PNG, 8192 px against 1024: {ratio:.2f}x")
