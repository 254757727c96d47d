"""The wheel, installed and used outside the checkout. Its dependencies are this environment's."""

import os
import subprocess
import sys

from helpers import ROOT, TINY_FLAGS


def python(*words, **options):
    done = subprocess.run(
        [sys.executable, *map(str, words)], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_the_wheel_works_by_itself(exemplar, here):
    offline = "--no-deps", "--no-index", "--no-build-isolation"
    python("-m", "pip", "wheel", *offline, "--wheel-dir", "dist", ROOT)
    (wheel,) = (here / "dist").iterdir()
    python("-m", "pip", "install", *offline, "--target", "site", wheel)
    site = here / "site"
    assert (site / "fastgen" / "py.typed").exists()
    assert list(site.glob("fastgen-*/licenses/NOTICE.md"))
    for folder in ("configs", "checkpoints"):
        assert names(site / "fastgen" / folder) == names(ROOT / folder)
    for folder in ("page", "runtime", "shaders"):
        inside = f"fastgen/export/browser/{folder}"
        assert names(site / inside) == names(ROOT / inside)

    env = os.environ | {"PYTHONPATH": str(site)}
    assert python("-c", "import fastgen; print(fastgen.__file__)", env=env).startswith(str(site))
    command = site / "bin" / "fastgen"
    python(command, "train", exemplar, "--config", "fast", "--steps", 1, *TINY_FLAGS, env=env)
    for model in ("blobs.safetensors", "paving"):
        python(command, "sample", model, "-o", f"{model}.png", "--size", 16, env=env)
    assert len(list(here.glob("*.png"))) == 2
