"""What training costs as a whole command: seconds, passes, memory, and the size of the model.

python scripts/benchmark_training.py [METHOD...]
"""

import sys
from collections.abc import Iterable
from pathlib import Path

from timing import EXEMPLARS, LARGE, timed_training

FOLDER = Path("out/benchmark")
RUNS = {
    "mosaic": (LARGE, "--model", "mosaic"),
    "small": (EXEMPLARS / "paving.png", "--model", "ulyanov"),
    "johnson": (EXEMPLARS / "paving.png", "--model", "johnson"),
    "sgan": (EXEMPLARS / "paving.png", "--model", "sgan"),
    "ulyanov": (LARGE, "--model", "ulyanov"),
    "flow": (LARGE,),
    "fast": (LARGE, "--config", "fast"),
    "quality": (LARGE, "--config", "quality"),
    "flow-small": (EXEMPLARS / "paving.png",),
}


def report(names: Iterable[str] = RUNS) -> None:
    for name in names:
        picture, *flags = RUNS[name]
        model = FOLDER / f"{name}.safetensors"
        cost = timed_training(picture, model, *flags)
        print(f"{name}: {cost}, a file of {model.stat().st_size / 1e6:.1f} MB", flush=True)


if __name__ == "__main__":
    report(sys.argv[1:] or RUNS)
