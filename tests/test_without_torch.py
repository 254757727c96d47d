"""All that draws or exports works in a process that cannot import torch."""

import json

import numpy as np
import pytest
import released
from helpers import EXEMPLARS, NO_TORCH, python

import fastgen
from fastgen.errors import SettingsError

KINDS = "johnson", "paper-sgan", "custom", "detail-lattice-material", "flow-guided", "mosaic-units"
FILES = [next(released.FIXTURES.glob(f"*/models/{kind}.safetensors")) for kind in KINDS]


def test_every_kind_of_model_is_written_saved_and_exported(here):
    program = f"""
import json, fastgen
for number, path in enumerate({list(map(str, FILES))}):
    texture = fastgen.load(path)
    texture.save(f"{{number}}.safetensors")
    texture.write(f"{{number}}.png", 20, seed=3)
    texture.write("a.glb", 8)
    texture.export("a.mjs")
    if texture.info()["parameters"]:
        texture.export("a.onnx", portable=number % 2)
    print(json.dumps(texture.info()))
"""
    printed = python(NO_TORCH + program).splitlines()
    for number, (path, line) in enumerate(zip(FILES, printed, strict=True)):
        texture = fastgen.load(path)
        assert json.loads(line) == json.loads(json.dumps(texture.info()))
        (expected, *_) = texture.write("expected.png", 20, seed=3)
        assert (here / f"{number}.png").read_bytes() == expected.read_bytes()
        assert np.array_equal(fastgen.load(f"{number}.safetensors").array(9), texture.array(9))


def test_the_commands(here):
    commands = [
        *(f"sample green_tiles -o a.{kind} --size 9" for kind in ("jpg", "tif", "exr", "dds")),
        "sample green_tiles -o b.png --size 9 --for unity",
        "sample green_tiles -o c.png --size 9 --normals dx --device cpu",
        "sample slate -o d.png --size 9 --positions at.png",
        "export paving -o a.onnx",
        "export paving -o a.html",
        f"view paving gravel -o b.html --no-open --photograph {EXEMPLARS / 'photograph.jpg'}",
        "info gravel",
    ]
    program = f"from fastgen.cli import main; print([main(c.split(' ', 9)) for c in {commands}])"
    assert python(NO_TORCH + program).splitlines()[-1] == str([0] * len(commands))
    assert {"a.exr", "b_NormalMap.png", "at.png", "a.onnx", "b.html"} <= {
        path.name for path in here.iterdir()
    }


@pytest.mark.parametrize("name", ["green_tiles", "slate"])
def test_an_array_is_the_sample_with_its_channels_last(name):
    texture = fastgen.load(name)
    options = {"seed": 4, "origin": (-7, 9), "tile_axis": "x", "normals": "dx"}
    array = texture.array(31, 20, **options)
    assert (type(array), array.dtype, array.flags.c_contiguous) == (np.ndarray, np.float32, True)
    assert np.array_equal(array, texture.sample(31, 20, **options).permute(1, 2, 0))
    with pytest.raises(SettingsError, match="held in memory"):
        texture.array(20_000)
