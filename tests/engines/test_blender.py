"""The script, run by Blender, whose Python `make test-engines` installs."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import LEVEL, ROOT

from engines.folders import HEIGHT, SCALE, SEED, WIDTH, assert_matches, exported, uv_corners, view
from engines.reference import linear, srgb

pytestmark = pytest.mark.engines


def render(folder, shader_input, world=0, engine="CYCLES"):
    settings = {
        "numbers": {"Scale": SCALE, "Seed": SEED, "World": world},
        "corners": uv_corners(folder).tolist(),
        "size": [WIDTH, HEIGHT],
        "input": shader_input,
        "engine": engine,
    }
    (file := folder.path.with_name("view.json")).write_text(json.dumps(settings))
    script = Path(__file__).with_name("render_in_blender.py")
    subprocess.run([ROOT / "build/blender/bin/python", script, folder.shader, file], check=True)
    return np.load(file.with_name("drawn.npy"))


@pytest.mark.parametrize("world", [0, 1])
def test_cycles_matches_the_reference(world, tmp_path):
    folder = exported("blender", tmp_path)
    # Cycles filters a picture's bytes, and only then decodes them.
    colour = folder.draw(folder.read("baseColor"), view(), SEED, shaded=True, decode=linear)
    assert abs(srgb(render(folder, "Base Color", world)) - srgb(colour)).max() <= 2 * LEVEL
    normals = 2 * folder.draw(folder.read("normal"), view(), SEED) - 1
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    assert abs(render(folder, "Normal", world) - normals).max() / 2 <= 2 * LEVEL  # as stored


def test_eevee_matches_it_and_draws_no_lines_along_seams(tmp_path):
    folder = exported("blender", tmp_path)
    assert_matches(srgb(render(folder, "Base Color", engine="BLENDER_EEVEE")), folder)
