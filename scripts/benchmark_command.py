"""`fastgen sample` as a whole command, beside G'MIC's patch synthesis of the same photograph."""

import os
import subprocess
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from timing import LARGE, fastgen_command, median_seconds, patch_synthesis

import fastgen

SIDE = 2048


def sample(model: Path, first_run: bool, *flags: object) -> None:
    """A first run has no compiled kernels on the disk."""
    cache = mkdtemp(dir=model.parent) if first_run else str(model.parent)
    command = fastgen_command(
        "sample", model, "-o", model.with_suffix(".png"), "--size", SIDE, *flags
    )
    variables = os.environ | {"FASTGEN_CACHE": cache}
    subprocess.run(command, check=True, capture_output=True, env=variables)


def report() -> None:
    with TemporaryDirectory() as folder:
        mosaic, network, flow = (
            Path(folder, f"{name}.safetensors") for name in ("mosaic", "network", "flow")
        )
        fastgen.train(LARGE, mosaic, model="mosaic", progress=False)
        for path, model in ((network, "ulyanov"), (flow, "flow")):  # any weights draw as fast
            fastgen.train(LARGE, path, model=model, steps=1, progress=False)
        jobs = {
            model.stem + ", first run" * first_run: partial(sample, model, first_run, "--no-mend")
            for model in (mosaic, network)
            for first_run in (False, True)
        }
        jobs["flow"] = partial(sample, flow, False)
        jobs["mosaic, mended"] = partial(sample, mosaic, False)
        peer = partial(patch_synthesis, LARGE, Path(folder, "gmic.png"), SIDE, SIDE)
        seconds = median_seconds({**jobs, "G'MIC": peer}, 2)
    for name, own in seconds.items():
        ratio = seconds["G'MIC"] / own
        print(f"{SIDE} px, {name}: {own:.2f} s, {ratio:.1f}x as fast as G'MIC")
