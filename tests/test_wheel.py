"""The wheel, installed and used outside the checkout. Its dependencies are this environment's."""

import os
import subprocess
import sys

from helpers import ROOT


def python(*words, **options):
    done = subprocess.run(
        [sys.executable, *map(str, words)], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def names(folder):
    files = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in files if path.is_file()}


def test_the_wheel_works_by_itself(here):
    python("-m", "hatchling", "build", "--target", "wheel", "--directory", here / "dist", cwd=ROOT)
    (wheel,) = (here / "dist").iterdir()
    site = here / "site"
    python("-m", "pip", "install", "--no-deps", "--no-index", "--no-compile", "-t", site, wheel)
    assert list(site.glob("fastgen-*/licenses/NOTICE.md"))
    assert names(site / "fastgen") >= names(ROOT / "fastgen")
    for folder in ("configs", "checkpoints"):
        assert names(site / "fastgen" / folder) == names(ROOT / folder)

    env = os.environ | {"PYTHONPATH": str(site)}
    program = "from fastgen.core.files import bundled; print(bundled('configs', '.yaml')['gatys'])"
    assert python("-c", program, env=env).startswith(str(site))
    python(site / "bin" / "fastgen", "sample", "paving", "-o", "a.png", "--size", 16, env=env)
    assert (here / "a.png").exists()
