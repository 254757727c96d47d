"""Score against wall time: the default recipe, and Ulyanov's released one for as long."""

import subprocess
from contextlib import suppress
from pathlib import Path

from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from timing import EXEMPLARS, fastgen_command, timed_training

EXEMPLAR, MODELS = EXEMPLARS / "paving.png", Path("out/benchmark")


def print_curve(name: str) -> None:
    """The validation scores in a run's TensorBoard log, timed from its first step."""
    events = EventAccumulator(str(MODELS / "runs" / name)).Reload()
    start = events.FirstEventTimestamp()
    for point in events.Scalars("validation/gram"):
        print(f"{name}, {point.wall_time - start:.0f} s: step {point.step}, gram {point.value:.3f}")


def report() -> None:
    seconds, cost = timed_training(EXEMPLAR, MODELS / "default.safetensors")
    print(f"default: {cost}")
    print_curve("default")
    flags = ("--config", "paper-ulyanov", "--training.validate_every", 2, "--force")
    command = fastgen_command("train", EXEMPLAR, "-o", MODELS / "paper.safetensors", *flags)
    paper = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    with suppress(subprocess.TimeoutExpired):
        paper.wait(seconds)
    paper.terminate()
    paper.wait()
    print_curve("paper")
