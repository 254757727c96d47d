"""The Godot 4 shader, run by Godot 3 after a few renamings."""

import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from engines.folders import (
    HEIGHT,
    SCALE,
    SCALES,
    SEED,
    TURNS,
    WIDTH,
    assert_close,
    assert_gain_suits_srgb,
    assert_matches,
    darkened,
    exported,
    exported_terrain,
    on_a_cliff,
    uv_corners,
)
from engines.reference import srgb, terrain_in_the_world

pytestmark = pytest.mark.engines

IN_GODOT_3 = {
    r"spatial;": "spatial; render_mode unshaded;",
    r"source_color": "hint_albedo",
    r"hint_default_white": "hint_white",
    r"( :|,) filter_\w+, repeat_\w+": "",
    r"VIEW_MATRIX": "INV_CAMERA_MATRIX",
    r"MODEL_MATRIX": "WORLD_MATRIX",
}
# As Godot 4's Compatibility renderer, which decodes no texture, and decodes ALBEDO afterwards.
AS_COMPATIBILITY = {
    r"OUTPUT_IS_SRGB": "true",
    r"hint_albedo": "hint_white",
    r"\}\s*$": "ALBEDO = mix(pow((ALBEDO + 0.055) / 1.055, vec3(2.4)), ALBEDO / 12.92, "
    "step(ALBEDO, vec3(0.04045))); }",
}


def render(folder, renamings, world=False, turn=None):
    code, project = folder.shader.read_text(), folder.path.parent
    for new, old in renamings.items():
        code = re.sub(new, old, code)
    resource = (folder.path / "wall.tres").read_text()
    files = {key: file for file, key in re.findall(r'path="(\S+)" id="(\w+)"', resource)}
    uses = re.findall(r'shader_parameter/(\w+) = ExtResource\("(\w+)"\)', resource)
    view = {
        "numbers": {"scale": SCALES if folder.number else SCALE, "seed": SEED, "world": world},
        "pictures": {name: f"wall/{files[key]}" for name, key in uses},
        "corners": uv_corners(folder).tolist(),
        "turn": (np.eye(3) if turn is None else turn).T.tolist(),
        "size": [WIDTH, HEIGHT],
    }
    (project / "view.json").write_text(json.dumps(view))
    (project / "shader.txt").write_text(code)
    (project / "project.godot").touch()
    script = Path(__file__).with_name("render.gd")
    command = ["xvfb-run", "-a", "godot3", "--audio-driver", "Dummy", "--path", ".", "-s", script]
    said = subprocess.check_output(command, cwd=project, stderr=subprocess.STDOUT, timeout=120)
    assert b"SHADER ERROR" not in said, said.decode()[-3000:]  # it exits with 0 all the same
    return np.asarray(Image.open(project / "drawn.png"))[..., :3] / 255


@pytest.mark.parametrize("world", [False, True])
def test_it_matches_the_reference(world, tmp_path):
    folder = exported("godot", tmp_path)
    assert_matches(render(folder, IN_GODOT_3, world), folder, "albedo")


def test_a_terrain_on_a_cliff_matches_it_in_colours_and_normals(tmp_path):
    folder, turn = exported_terrain("godot", tmp_path), TURNS[0]
    colour, normal = terrain_in_the_world(folder.path, *on_a_cliff(folder, turn), SCALES, SEED)
    # Godot 3 rounds down, and the blend magnifies the rounding of filtered heights.
    assert_close(render(folder, IN_GODOT_3, True, turn), srgb(colour), 3)
    shown = {r"\}\s*$": "ALBEDO = 0.5 + 0.5 * NORMAL; }"}
    seen = (normal @ turn)[..., [0, 2, 1]] * (1, -1, 1)
    assert_close(render(folder, IN_GODOT_3 | shown, True, turn), srgb(0.5 + 0.5 * seen), 3)


def test_the_gain_is_the_same_in_the_compatibility_renderer(tmp_path):
    folder = darkened(exported("godot", tmp_path))
    assert_gain_suits_srgb(render(folder, IN_GODOT_3 | AS_COMPATIBILITY), folder, "albedo")
