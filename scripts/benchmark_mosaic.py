"""What a mosaic costs to fit, store and draw.

python scripts/benchmark_mosaic.py [PICTURE...]
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PIL import Image
from timing import LARGE, median_seconds, timed_training

import fastgen

FOLDER, SIDE = Path("out/benchmark"), 2048


def report(exemplar: Path = LARGE) -> None:
    model, png = FOLDER / "mosaic.safetensors", FOLDER / "exemplar.png"
    _, cost = timed_training(exemplar, model, "--model", "mosaic")
    with Image.open(exemplar) as picture:
        picture.save(png)
    sizes = (path.stat().st_size / 1e6 for path in (model, png))
    print("{}: fitted in {}; {:.1f} MB, the PNG {:.1f} MB".format(exemplar.stem, cost, *sizes))
    jobs: dict[str, Callable[[], object]] = {
        "drawing": partial(fastgen.load(model).array, SIDE),
        "loading and drawing": lambda: fastgen.load(model).array(SIDE),
    }
    for name, seconds in median_seconds(jobs, 5).items():
        print(f"{SIDE} px, {name}: {seconds:.2f} s")


if __name__ == "__main__":
    for path in sys.argv[1:] or [str(LARGE)]:
        report(Path(path))
