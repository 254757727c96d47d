"""`make test-gpu`: every method briefly on a real device, then the time of the default run and of
drawing. It downloads nothing. `python tests/on_a_gpu.py [DEVICE]` takes `cuda` by default."""

import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path

import torch
from helpers import EXEMPLARS, LEVEL, noise_picture, tiny

import fastgen

METHODS = "flow", "ulyanov", "johnson", "sgan", "mosaic", "optimize"


def check(method, folder, device):
    """It trains in two levels, and draws the CPU's pixels."""
    picture, settings = noise_picture(64, 64), tiny(method) | {"exemplar.size": 32}
    if method == "flow":
        settings |= {"flow.tuning": 0.5, "detail.tuning": 0.5, "detail.steps": 4}
    if method == "johnson":  # the detail stage then meets a VGG-19 that only previews have used
        settings |= {"loss.network.pooling": "max"}
    steps = 4 if method == "flow" else 2
    options = {"settings": settings, "steps": steps, "progress": False, "device": device}
    if method == "optimize":
        assert fastgen.optimize(picture, size=32, **options).isfinite().all()
        return
    texture = fastgen.train(picture, folder / method, **options)
    there, here = (texture.to(name).sample(24).cpu() for name in (device, "cpu"))
    assert here.std() > LEVEL / 2
    assert torch.allclose(there, here, atol=LEVEL)


def measure(device):
    texture = fastgen.train(EXEMPLARS / "large" / "rock.png", device=device)
    print(f"The default run took {texture.info()['seconds']:.0f} s.")
    wanted = texture.array(1024)
    assert abs(texture.to(device).array(1024) - wanted).max() < LEVEL
    for side in (256, 1024, 4096):
        seconds = min(timeit.repeat(partial(texture.array, side), number=1, repeat=3))
        print(f"Drawing {side} px into an array took {1000 * seconds:.0f} ms.")


if __name__ == "__main__":
    (chosen,) = sys.argv[1:] or ["cuda"]
    with tempfile.TemporaryDirectory() as scratch:
        for name in METHODS:
            check(name, Path(scratch), chosen)
            print(f"{name} trains and draws on {chosen}.", flush=True)
    measure(chosen)
