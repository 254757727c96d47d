"""How costs grow: starting up for a small picture, streaming a huge one, and ten times the area."""

import math
import subprocess
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import LARGE, fastgen_command, median_seconds, peak_megabytes

import fastgen

MODEL = "rock"
# Steps cost the same at any area, so a few make the harder test.
TRAININGS = {"mosaic": ("--model", "mosaic"), "network": ("--resolution", "full", "--steps", 5)}


def report_huge() -> None:
    with TemporaryDirectory() as folder:
        for picture in (Path(folder, "huge.png"), Path(folder, "huge.tif")):
            small, huge = (
                peak_megabytes("sample", MODEL, "-o", picture, "--size", side)
                for side in (1024, 16384)
            )
            print(f"{picture.suffix}: {small:.0f} MB at 1024 px, {huge - small:+.0f} MB at 16384")


def report_png(side: int = 8192) -> None:
    texture = fastgen.load(MODEL)
    with TemporaryDirectory() as folder:
        picture = Path(folder, "large.png")
        command = fastgen_command("sample", MODEL, "-o", picture, "--size", side)
        jobs: dict[str, Callable[[], object]] = {
            "drawing": partial(texture.sample, side),
            "`Texture.write`": partial(texture.write, picture, side),
            "the command": partial(subprocess.run, command, check=True, capture_output=True),
        }
        seconds = median_seconds(jobs, 2)
    for name, own in seconds.items():
        print(f"{side} px, {name}: {own:.1f} s, {own / seconds['drawing']:.2f}x the drawing")


def report_sample_area(side: int = 2048) -> None:
    """Seconds are those of `Texture.write`, since starting up would hide their growth."""
    sides = side, _tenfold(side)
    with TemporaryDirectory() as folder:
        picture, mosaic = Path(folder, "a.png"), Path(folder, "mosaic.safetensors")
        fastgen.train(LARGE, model="mosaic", progress=False).save(mosaic)
        for name, model in {"network": MODEL, "mosaic": str(mosaic)}.items():
            write = partial(fastgen.load(model).write, picture, mend=False)
            seconds = median_seconds({str(one): partial(write, one) for one in sides}, 1)
            command = "sample", model, "-o", picture, "--no-mend", "--size"
            megabytes = [peak_megabytes(*command, one) for one in sides]
            _print_growth(f"a {name}'s sample", sides, list(seconds.values()), megabytes)


def report_exemplar_area(side: int = 1024) -> None:
    """Whole commands. A mosaic of a photograph stands for photographs of both sizes."""
    sides, source = (side, _tenfold(side)), fastgen.train(LARGE, model="mosaic", progress=False)
    with TemporaryDirectory() as folder:
        exemplars = [source.write(Path(folder, f"{one}.png"), one, mend=False)[0] for one in sides]
        for name, flags in TRAININGS.items():
            seconds, megabytes = [], []
            for exemplar in exemplars:
                start, model = time.perf_counter(), Path(folder, f"{name}-{exemplar.stem}")
                megabytes.append(peak_megabytes("train", exemplar, "-o", model, *flags))
                seconds.append(time.perf_counter() - start)
            _print_growth(f"a {name}'s exemplar", sides, seconds, megabytes)


def _tenfold(side: int) -> int:
    return round(side * math.sqrt(10))


def _print_growth(
    name: str, sides: Sequence[int], seconds: Sequence[float], megabytes: Sequence[float]
) -> None:
    (quick, slow), (small, large) = seconds, megabytes
    print(
        f"{name}, {sides[0]} to {sides[1]} px: {quick:.2f} to {slow:.2f} s ({slow / quick:.1f}x), "
        f"{small:.0f} to {large:.0f} MB ({large / small:.2f}x)"
    )
