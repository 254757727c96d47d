"""What a mosaic costs to fit, store and draw, beside G'MIC's patch synthesis if it is installed.

python scripts/benchmark_mosaic.py [PICTURE...]
"""

import shutil
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PIL import Image
from timing import LARGE, fastgen_command, median_seconds, patch_synthesis, timed_training

import fastgen

FOLDER, SIDE = Path("out/benchmark"), 2048


def report(exemplar: Path = LARGE) -> None:
    model, png = FOLDER / "mosaic.safetensors", FOLDER / "exemplar.png"
    _, cost = timed_training(exemplar, model, "--model", "mosaic")
    with Image.open(exemplar) as picture:
        picture.save(png)
    sizes = (path.stat().st_size / 1e6 for path in (model, png))
    print("{}: fitted in {}; {:.1f} MB, the PNG {:.1f} MB".format(exemplar.stem, cost, *sizes))
    run = partial(subprocess.run, check=True, capture_output=True)
    command = fastgen_command("sample", model, "-o", FOLDER / "mosaic.png", "--size", SIDE)
    jobs: dict[str, Callable[[], object]] = {
        "drawing": partial(fastgen.load(model).sample, SIDE),
        "loading and drawing": lambda: fastgen.load(model).sample(SIDE),
        "the sample command": partial(run, command),
    }
    if shutil.which("gmic"):
        jobs["G'MIC"] = partial(patch_synthesis, png, FOLDER / "gmic.png", SIDE, SIDE)
    else:
        print("G'MIC is not installed, so it is left out.")
    seconds = median_seconds(jobs, 2)
    peer = seconds.get("G'MIC")
    for name, own in seconds.items():
        print(f"{SIDE} px, {name}: {own:.2f} s" + (f", {peer / own:.1f}x G'MIC" if peer else ""))


if __name__ == "__main__":
    for path in sys.argv[1:] or [str(LARGE)]:
        report(Path(path))
