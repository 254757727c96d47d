"""Each command and its Python function, beside G'MIC where that has a command for the same job.

python scripts/benchmark_command.py [PHOTOGRAPH...] [--only JOB...]

It needs G'MIC and the `onnx` extra. A photograph should not tile, or `tile` has nothing to do.
"""

import argparse
import subprocess
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import chdir
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import onnxruntime
from PIL import Image
from timing import EXEMPLARS, LARGE, fastgen_command, gmic, patch_synthesis

import fastgen
from fastgen.core.allocator import keep_freed_memory

PHOTO, LONG_SECONDS = "photo.png", 4


class Job(NamedTuple):
    command: str | None
    function: Callable[[], object] | None
    peer: Callable[[], object] | None = None


def seconds(job: Callable[[], object]) -> float:
    """A long job runs once. A short one runs four times, and its first is left out."""
    times: list[float] = []
    while len(times) < 4 and min(times, default=0) < LONG_SECONDS:
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return median(times[1:] or times)


def drawing(side: int) -> Iterator[tuple[str, Job]]:
    """A network draws as fast after one step as after all."""
    peer = partial(patch_synthesis, Path(PHOTO), Path("g.png"), side, side)
    for model in ("flow", "ulyanov", "mosaic"):
        steps = None if model == "mosaic" else 1
        texture = fastgen.train(PHOTO, model, model=model, steps=steps, progress=False)
        words, write = (
            f"sample {model} -o a.png --size {side}",
            partial(texture.write, "a.png", side),
        )
        yield f"sample, {model}", Job(words, write, peer if model == "flow" else None)
    yield "sample --no-mend", Job(f"{words} --no-mend", partial(write, mend=False))

    material = fastgen.train(PHOTO, "material", derive_maps=True, steps=1, progress=False)
    words = f"sample material -o m.png --size {side}"
    yield "sample, five maps", Job(words, partial(material.write, "m.png", side))
    flow = fastgen.load("flow")
    yield "array", Job(None, partial(flow.array, side))
    for name in ("a.html", "a.onnx"):
        yield f"export {name}", Job(f"export flow -o {name}", partial(flow.export, name))
    flow.export("b.onnx")
    view = {"seed": np.array(0), "origin": np.array([0, 0]), "size": np.array([side, side])}
    yield "ONNX Runtime", Job(None, partial(onnxruntime.InferenceSession("b.onnx").run, None, view))
    yield "view", Job(f"view flow mosaic --photograph {PHOTO} -o v.html --no-open", None)
    yield "info", Job("info flow", lambda: fastgen.load("flow").info())
    export = partial(texture.export, "e", engine="godot")
    yield "export --for", Job("export mosaic -o e --for godot", export)
    terrain = partial(fastgen.terrain, ["mosaic", "planks"], "t", engine="godot", progress=False)
    yield "terrain", Job("export mosaic planks -o t --for godot", terrain)


def editing(size: tuple[int, int]) -> Iterator[tuple[str, Job]]:
    """The hole is a disc a third as wide as the photograph, and is also the guide of `paint`."""
    y, x = np.indices(size[::-1])
    Image.fromarray(np.hypot(x - size[0] / 2, y - size[1] / 2) < min(size) / 6).save("disc.png")
    mosaic = partial(fastgen.train, PHOTO, model="mosaic", progress=False)
    yield "train, mosaic", Job(f"train {PHOTO} -o again --model mosaic --force", mosaic)
    prepare = partial(fastgen.prepare, PHOTO, "p.png", even_light=True)
    yield "prepare", Job(f"prepare {PHOTO} -o p.png --even-light", prepare)
    yield "maps", Job(f"maps {PHOTO} -o n.png", partial(fastgen.maps, PHOTO, "n.png"))
    seamless = partial(gmic, PHOTO, "frame_seamless", min(size) // 8, "o", "g.png")
    yield "tile", Job(f"tile {PHOTO} -o s.png", partial(fastgen.tile, PHOTO, "s.png"), seamless)
    inpaint = partial(gmic, PHOTO, "disc.png", "inpaint_matchpatch[0]", "[1]", "o[0]", "g.png")
    fill = partial(fastgen.fill, PHOTO, "f.png", mask="disc.png")
    yield "fill", Job(f"fill {PHOTO} --mask disc.png -o f.png", fill, inpaint)
    paint = partial(fastgen.paint, "disc.png", "u.png", use={"white": "planks", "black": PHOTO})
    yield "paint", Job(f"paint disc.png --use white=planks --use black={PHOTO} -o u.png", paint)


def research() -> Iterator[tuple[str, Job]]:
    yield "recipe", Job("recipe", None)
    yield "evaluate", Job(f"evaluate {PHOTO} {PHOTO}", partial(fastgen.evaluate, PHOTO, [PHOTO]))
    optimize = partial(fastgen.optimize, PHOTO, steps=10, progress=False)
    yield "optimize", Job(f"optimize {PHOTO} -o o.png --steps 10", optimize)
    compare = partial(fastgen.compare, PHOTO, ["flow"], "c.html", steps=10, progress=False)
    yield "compare", Job(f"compare {PHOTO} flow -o c.html --steps 10", compare)


def report(
    photographs: Sequence[Path] = (EXEMPLARS / "rock.png", LARGE), only: Collection[str] = ()
) -> None:
    for path in photographs:
        with Image.open(path) as photograph, TemporaryDirectory() as folder, chdir(folder):
            photograph.save(PHOTO)
            print(f"{path.name}: seconds for the command, the function and G'MIC")
            for jobs in (drawing(2 * min(photograph.size)), editing(photograph.size), research()):
                for name, (words, *others) in jobs:
                    if name in only or not only:
                        line = fastgen_command(*(words or "").split())
                        command = partial(subprocess.run, line, check=True, capture_output=True)
                        each = (command if words else None, *others)
                        times = (f"{seconds(one):.2f}" if one else "" for one in each)
                        print(f"| {name} |", " | ".join(times), "|", flush=True)


if __name__ == "__main__":
    keep_freed_memory()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photographs", nargs="*", type=Path, default=argparse.SUPPRESS)
    parser.add_argument("--only", nargs="+", default=())
    report(**vars(parser.parse_args()))
