"""What the benchmarks share: interleaved timing, and the unit of training cost."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from statistics import median

import torch
from torchvision.models.vgg import cfgs, make_layers

EXEMPLARS = Path(__file__).parent.parent / "docs" / "exemplars"


def median_seconds(jobs: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Jobs take turns, so that a change in the machine's speed touches all of them alike."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds + 1):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - start)
    return {name: median(seconds[1:]) for name, seconds in times.items()}


def pass_seconds() -> float:
    """One float32 forward and backward of a plain VGG-19 to relu5_1, on one 256 px picture."""
    vgg = make_layers(cfgs["E"])[:30].requires_grad_(False)
    picture = torch.rand(1, 3, 256, 256, requires_grad=True)
    return median_seconds({"pass": lambda: vgg(picture).sum().backward()}, 3)["pass"]
