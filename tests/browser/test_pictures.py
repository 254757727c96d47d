"""The shaders draw what Python draws."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest
from helpers import LEVEL
from test_back_ends import RESULTS, VIEWS, program_for

import fastgen
from browser.driving import (
    CHANGED_MOSAICS,
    MODELS,
    SCRIPTS,
    model_of,
    open_module,
    sample,
    texture_of,
    watched_tab,
)
from fastgen.draw.network.renderer import Renderer, cpu_back_end
from fastgen.export.browser.link import shaders
from fastgen.export.browser.write import as_page
from fastgen.model.windows import Axis, Plane, Window

KINDS = [kind for kind in [*MODELS, *CHANGED_MOSAICS] if "resumed" not in kind]
PAGE_VIEWS = [
    ((37, 29), {"seed": 2**32 - 1, "origin": [-(10**9), 1_999_999_000]}),
    ((27, 21), {"seed": 2**31 + 5, "origin": [-9, -4], "tile": True}),
    ((48, 32), {"origin": [10**9, 0], "tile": True}),
]
# Tighter than the 2/255 that is promised. One other choice in a mosaic would show as far more.
TOLERANCE = 0.05 * LEVEL
TOO_WIDE = """gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
    gl.texStorage2D(gl.TEXTURE_2D, 1, gl.R8, 2049, 1)"""


def assert_same(tab, texture, size, options):
    expected = texture.sample(*size, **options).numpy()
    assert expected.std((1, 2)).max() > 10 * TOLERANCE
    drawn = sample(tab, *size, **options)
    np.testing.assert_allclose(drawn, expected, rtol=0, atol=TOLERANCE, err_msg=str(options))


@pytest.fixture(scope="module")
def textures():
    return {kind: texture_of(kind) for kind in KINDS}


@pytest.fixture(scope="module")
def picked(textures, context, tmp_path_factory):
    """Picks a model on one page of them all, on which each shader is compiled once."""
    page = tmp_path_factory.mktemp("page") / "page.html"
    models = [replace(one._exported(), name=kind) for kind, one in textures.items()]
    page.write_bytes(as_page(*models, *(model_of(name, program_for(name)) for name in RESULTS)))
    with watched_tab(context) as tab:
        tab.goto(page.as_uri())
        tab.evaluate("stage.hidden = true")  # so that it draws only what a test asks for

        def pick(name):
            tab.select_option("#model", label=name)
            return tab

        yield pick


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_model(kind, textures, picked):
    tab = picked(kind)
    for view in PAGE_VIEWS:
        assert_same(tab, textures[kind], *view)


@pytest.mark.parametrize("name", RESULTS)
def test_every_operation(name, picked):
    tab, renderer = picked(name), Renderer(program_for(name), cpu_back_end())
    for seed, origin, size, (x, y) in VIEWS:
        plane = Plane((seed,), Axis(y or None), Axis(x or None))
        expected = renderer.draw(Window.at(*origin, *size), plane)
        drawn = sample(tab, *size, seed=seed, origin=origin, tile=[x, y])
        np.testing.assert_allclose(drawn, expected, 0, TOLERANCE, err_msg=f"seed {seed}")


@pytest.mark.parametrize(
    ("model", "size"),
    [("green_tiles", (21, 14)), (MODELS["detail"], (2100, 2)), (MODELS["mosaic"], (40, 30))],
    ids=["wide layers", "wide picture", "mosaic"],
)
def test_the_least_device_is_enough(model, size, tab, tmp_path):
    """It is not SwiftShader by name, so this is also the path that real GPUs take."""
    texture = fastgen.load(model)
    texture.export(tmp_path / "texture.mjs")
    tab.add_script_tag(path=SCRIPTS / "least_device.js")
    open_module(tab, tmp_path / "texture.mjs")
    assert_same(tab, texture, size, {"seed": 3, "origin": [-300, 7]})
    assert tab.evaluate("blockDraws") > 0
    with pytest.raises(Exception, match="over the guaranteed 2048"):
        tab.evaluate(TOO_WIDE)


@pytest.mark.parametrize("macros", [["LAYERS 1"], ["LAYERS 4", "BLOCKS_IN_TEXTURES"]])
def test_khronos_accepts_every_shader(macros, tmp_path):
    defines = "".join(f"\n#define {one}" for one in macros)
    for name, source in shaders().items():
        (tmp_path / name).write_text(source.replace("\n", f"{defines}\n", 1))
    done = subprocess.run(["glslangValidator", *tmp_path.iterdir()], capture_output=True, text=True)
    assert (done.returncode, "WARNING" in done.stdout) == (0, False), done.stdout
