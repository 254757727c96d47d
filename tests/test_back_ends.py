"""Every operation of the lowered program gives one picture on every back end: NumPy, compiled
kernels, torch and both ONNX forms."""

from typing import get_args

import numpy as np
import onnxruntime
import pytest
import torch
from helpers import LEVEL, MATERIAL, OBLIQUE, guide_for, lattice_picture

from fastgen.draw.network.renderer import NumPyBackEnd, Renderer, cpu_back_end
from fastgen.draw.tensors.back_end import TorchBackEnd
from fastgen.export.onnx.writer import as_onnx
from fastgen.images.maps import Map
from fastgen.model import operations as ops
from fastgen.model.program import program_of
from fastgen.model.resampling import ResampleMode
from fastgen.model.windows import Axis, Plane, Window

# Seed, origin, size and period, which is 0 along an endless axis.
VIEWS = [
    (0, (0, 0), (1, 1), (0, 0)),
    (2**32 - 1, (-7, 10**9 + 1), (61, 38), (0, 0)),
    (2**31, (1_999_999_900, -(2 * 10**9)), (33, 20), (0, 0)),
    (1, (0, 0), (64, 32), (64, 32)),
    (2, (-(10**9), 13), (45, 39), (45, 39)),
    (3, (-9, -(10**9)), (53, 30), (53, 0)),
    (4, (10**9, 5), (30, 47), (0, 47)),
    (5, (-3, -4), (50, 40), (19, 7)),
    (6, (64_000, 65_000), (40, 30), (65_535, 65_536)),
    (7, (0, 0), (3, 2), (1, 2)),
]


def noise(level=0, channels=3, stream=0, impulses=()):
    return ops.Noise(level=level, channels=channels, stream=stream, impulses=impulses)


def after(kind, *inputs, **fields):
    defaults = {"level": inputs[0].level, "channels": inputs[0].channels}
    return kind(inputs=inputs, **defaults | fields)


def convolved(x, side=3, activation="none"):
    random = torch.Generator().manual_seed(0)
    weight = torch.randn(3, x.channels, side, side, generator=random) / (2 * side)
    bias = torch.randn(3, generator=random) / 8
    return after(
        ops.Convolve, x, channels=3, weight=weight.numpy(), bias=bias.numpy(), activation=activation
    )


def enlarged(x, mode="repeat"):
    while x.level:
        channels = x.channels // 4 if mode == "shuffle" else x.channels
        x = after(ops.Resample, x, level=x.level - 1, channels=channels, mode=mode)
    return x


def guided(kind, vectors, level):
    return enlarged(kind(level=level, channels=2, guide=guide_for(lattice_picture(vectors))))


def high_pass_and_shortcut(x):
    """One map is read through two different windows."""
    return after(ops.Add, after(ops.HighPass, x, radius=3), x)


def residual(x, side):
    return after(ops.Add, convolved(x, side), x)


RESULTS = {
    "noise": lambda: noise(channels=4, stream=9),
    "impulses": lambda: convolved(noise(channels=6, impulses=(4, 16)), 1),
    "only impulses": lambda: convolved(noise(channels=1, impulses=(2,)), 1),
    "pattern": lambda: guided(ops.Pattern, OBLIQUE, 0),
    "coarse pattern": lambda: guided(ops.Pattern, OBLIQUE, 2),
    "cells": lambda: guided(ops.CellNoise, OBLIQUE, 0),
    "coarse cells": lambda: guided(ops.CellNoise, [(14.2, -3.1), (-5.0, 12.7)], 2),
    "stripes": lambda: guided(ops.CellNoise, [(11.5, 3.0)], 1),
    **{a: lambda a=a: convolved(noise(), activation=a) for a in get_args(ops.Activation)},
    **{m: lambda m=m: enlarged(noise(3), m) for m in ("linear", "repeat", "zeros")},
    "shuffle": lambda: enlarged(noise(2, 32), "shuffle"),
    "decimate": lambda: enlarged(after(ops.Resample, noise(1), level=2, mode="decimate")),
    "mean": lambda: enlarged(after(ops.Resample, noise(1), level=2, mode="mean"), "linear"),
    "residual": lambda: convolved(residual(residual(noise(), 3), 1), 1),
    "skip": lambda: convolved(after(ops.Add, enlarged(noise(1), "linear"), noise(stream=1))),
    "high pass": lambda: high_pass_and_shortcut(noise()),
    "concatenate": lambda: after(ops.Concatenate, noise(0, 1), noise(0, 2, 1), channels=3),
    "modulate": lambda: after(ops.Modulate, noise(), noise(stream=1)),
    "unit normals": lambda: noise(channels=7),
}


def program_for(name):
    x = RESULTS[name]()
    maps = MATERIAL if x.channels == 7 else (Map(name="colour", channels=x.channels, depth=8),)
    return program_of(after(ops.Pixels, x, maps=maps))


def test_no_operation_is_left_out():
    tried = [operation for name in RESULTS for operation in program_for(name)]
    stored = {one for one in ops.Operation.__subclasses__() if one.__module__ == ops.__name__}
    assert {type(one) for one in tried} == stored
    assert {o.mode for o in tried if isinstance(o, ops.Resample)} == set(get_args(ResampleMode))


@pytest.mark.parametrize("portable", [False, True], ids=["standard", "portable"])
@pytest.mark.parametrize("name", RESULTS)
def test_back_ends_agree(name, portable, tmp_path):
    program = program_for(name)
    back_ends = NumPyBackEnd(), cpu_back_end(), TorchBackEnd("cpu")
    plain, *others = (Renderer(program, one) for one in back_ends)
    (tmp_path / "m.onnx").write_bytes(as_onnx(program, portable))
    session, spread = onnxruntime.InferenceSession(tmp_path / "m.onnx"), 0
    for view in VIEWS if portable else [view for view in VIEWS if view[3] == (0, 0)]:
        seed, origin, size, (x, y) = view
        inputs = {
            one.name: np.array(value).astype(np.int32 if portable else np.int64)
            for one, value in zip(session.get_inputs(), view, strict=portable)
        }
        window, plane = Window.at(*origin, *size), Plane((seed,), Axis(y or None), Axis(x or None))
        expected = plain.draw(window, plane)
        images = [one.draw(window, plane) for one in others if portable]  # once is enough
        for image in (*session.run(["image"], inputs), *images):
            np.testing.assert_allclose(image, expected, 0, 0.05 * LEVEL, err_msg=str(view))
        spread = max(spread, expected.std((1, 2)).max())
    assert spread > 10 * LEVEL
