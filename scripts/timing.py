"""What the benchmarks share: interleaved timing, timed commands, and the unit of training cost."""

import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from statistics import median

import torch
from torchvision.models.vgg import cfgs, make_layers

EXEMPLARS = Path(__file__).parent.parent / "docs" / "exemplars"
LARGE = EXEMPLARS / "large" / "rock.png"
# A process starts with its parent's peak memory as its own, so a small one stands between.
WATCHER = """
import resource, subprocess, sys
subprocess.check_call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def median_seconds(jobs: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Jobs take turns, so that a change in the machine's speed touches all of them alike."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds + 1):
        for name, job in jobs.items():
            time.sleep(0.05)  # or the last job's threads, still spinning, would slow this one
            start = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - start)
    return {name: median(seconds[1:]) for name, seconds in times.items()}


def fastgen_command(*words: object) -> list[str]:
    return [sys.executable, "-m", "fastgen", *map(str, words)]


def gmic(*words: object) -> None:
    subprocess.run(["gmic", *map(str, words)], check=True, capture_output=True)


def patch_synthesis(exemplar: Path, output: Path, width: int, height: int, seed: int = 0) -> None:
    words = "srand", seed, exemplar, "syntexturize_matchpatch", f"{width},{height}", "cut", "0,255"
    gmic(*words, "o", output)


def peak_megabytes(*words: object) -> float:
    """Runs a fastgen command."""
    watched = [sys.executable, "-c", WATCHER, *fastgen_command(*words)]
    return int(subprocess.check_output(watched)) / (1e6 if sys.platform == "darwin" else 1e3)


def timed_training(exemplar: object, model: Path, *flags: object) -> str:
    """A line on the cost, with a pass timed before and after."""
    before, start = pass_seconds(), time.perf_counter()
    megabytes = peak_megabytes("train", exemplar, "-o", model, "--force", *flags)
    seconds = time.perf_counter() - start
    passes = 2 * seconds / (before + pass_seconds())
    return f"{seconds:.0f} s, {passes:.0f} passes, {megabytes / 1000:.2f} GB"


def plain_vgg() -> torch.nn.Module:
    """torchvision's VGG-19 to relu5_1, frozen, with random weights."""
    vgg: torch.nn.Module = make_layers(cfgs["E"])[:30].requires_grad_(False)
    return vgg


def pass_seconds() -> float:
    """One float32 forward and backward of `plain_vgg` on one 256 px picture."""
    vgg = plain_vgg()
    picture = torch.rand(1, 3, 256, 256, requires_grad=True)
    return median_seconds({"pass": lambda: vgg(picture).sum().backward()}, 9)["pass"]
