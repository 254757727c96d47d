"""The Godot 4 shader, run by Godot 3 after a few renamings."""

import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from engines.folders import HEIGHT, SCALE, SEED, WIDTH, assert_matches, exported, uv_corners

pytestmark = pytest.mark.engines

IN_GODOT_3 = {
    r"spatial;": "spatial; render_mode unshaded;",
    r"source_color": "hint_albedo",
    r"hint_default_white": "hint_white",
    r"( :|,) filter_\w+, repeat_\w+": "",
    r"NORMAL_MAP": "NORMALMAP",
    r"MODEL_MATRIX": "WORLD_MATRIX",
}


@pytest.mark.parametrize("world", [False, True])
def test_it_matches_the_reference(world, tmp_path):
    folder = exported("godot", tmp_path)
    code = folder.shader.read_text()
    for new, old in IN_GODOT_3.items():
        code = re.sub(new, old, code)
    resource = (folder.path / "wall.tres").read_text()
    files = {key: file for file, key in re.findall(r'path="(\S+)" id="(\w+)"', resource)}
    uses = re.findall(r'shader_parameter/(\w+) = ExtResource\("(\w+)"\)', resource)
    view = {
        "numbers": {"scale": SCALE, "seed": SEED, "world": world},
        "pictures": {name: f"wall/{files[key]}" for name, key in uses},
        "corners": uv_corners(folder).tolist(),
        "size": [WIDTH, HEIGHT],
    }
    (tmp_path / "view.json").write_text(json.dumps(view))
    (tmp_path / "shader.txt").write_text(code)
    (tmp_path / "project.godot").touch()
    script = Path(__file__).with_name("render.gd")
    command = ["xvfb-run", "-a", "godot3", "--audio-driver", "Dummy", "--path", ".", "-s", script]
    said = subprocess.check_output(command, cwd=tmp_path, stderr=subprocess.STDOUT, timeout=120)
    assert b"SHADER ERROR" not in said, said.decode()[-3000:]  # it exits with 0 all the same
    assert_matches(np.asarray(Image.open(tmp_path / "drawn.png"))[..., :3] / 255, folder, "albedo")
