"""The stored pictures of every released model. It needs neither torch nor pytest, so that other
systems can run it: `python tests/released.py [--kernels]`."""

import logging
import sys
from pathlib import Path
from threading import get_ident
from unittest.mock import patch

import numpy as np

import fastgen
from fastgen.core.files import bundled
from fastgen.draw.jit import compiler, threads

FIXTURES = Path(__file__).parent / "fixtures"
PICTURES = sorted(FIXTURES.glob("*/pictures/*.npz"))
TINY = [one for one in PICTURES if one.stem not in bundled("checkpoints", ".safetensors")]
VIEWS = {
    "far": {"width": 27, "height": 21, "origin": (-(10**9), 12345)},
    "odd tile": {"width": 27, "height": 21, "tile": True},
    "even tile": {"width": 32, "height": 16, "tile": True},
}


def model_of(stored):
    """A tiny model of every kind, or a bundled one."""
    tiny = stored.parent.parent / "models" / f"{stored.stem}.safetensors"
    return fastgen.load(tiny if tiny.exists() else stored.stem)


def check(stored):
    texture = model_of(stored)
    with np.load(stored) as pictures:
        for name, view in VIEWS.items():
            drawn = 255 * texture.array(seed=7, **view).transpose(2, 0, 1)
            np.testing.assert_allclose(drawn, pictures[name], 0, 1, err_msg=f"{stored}, {name}")
    return texture


def check_all(pictures=PICTURES, kernels=False):
    """With `kernels`, it is they that must have drawn, and on more than one thread."""
    logging.getLogger("fastgen").setLevel(logging.ERROR)
    ran, together = set(), threads.together

    def watched(work, count):
        together(lambda: (ran.add(get_ident()), work()), count)

    with patch.object(threads, "together", watched):
        for stored in pictures:
            check(stored)
    assert pictures
    assert not kernels or (compiler.usable() and len(ran) > 1), f"kernels ran on {len(ran)} threads"
    print(f"{len(pictures)} models drew their pictures, with kernels on {len(ran)} threads")


if __name__ == "__main__":
    check_all(kernels="--kernels" in sys.argv)
