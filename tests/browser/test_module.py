"""The ES module as a guest in another program's WebGL2 context, and the three.js example."""

import numpy as np
import pytest
from helpers import LEVEL

import fastgen
from browser.driving import (
    MODELS,
    SCRIPTS,
    open_module,
    sample,
)

# Its own address, of which the test answers every request.
SITE = "http://localhost"


@pytest.fixture
def texture(tmp_path):
    texture = fastgen.load(MODELS["material"])
    texture.export(tmp_path / "texture.mjs")
    return texture


@pytest.mark.parametrize("least_device", [False, True])
def test_it_draws_into_a_busy_context_and_leaves_it_so(least_device, texture, tab, tmp_path):
    if least_device:
        tab.add_script_tag(path=SCRIPTS / "least_device.js")
    tab.add_script_tag(path=SCRIPTS / "busy_context.js")
    before = tab.evaluate("stateOf()")
    open_module(tab, tmp_path / "texture.mjs")
    assert tab.evaluate("Object.keys(module)") == ["createTexture"]
    tab.evaluate("texture.draw(targets, 20, 12, { seed: 4, origin: [-5, 8], at: [3, 2] })")
    expected = texture.sample(20, 12, seed=4, origin=(-5, 8)).numpy()
    np.testing.assert_allclose(sample(tab, 20, 12, seed=4, origin=[-5, 8]), expected, 0, LEVEL)
    assert tab.evaluate("stateOf()") == before
    for name in ("colour", "roughness"):  # an sRGB texture, and a plain one
        texels = np.reshape(tab.evaluate(f"texelsOf(targets.{name})"), (32, 32, 4)) / 255
        drawn = np.moveaxis(texels[2:14, 3:23, :3], 2, 0)
        assert np.abs(drawn - expected[texture.maps[name]]).max() <= LEVEL
        assert texels[..., 3].sum() == 20 * 12


def test_bad_calls_name_their_cause_and_dispose_frees_all(texture, tab, tmp_path):
    tab.evaluate(
        """() => {
          const gl = WebGL2RenderingContext.prototype;
          window.alive = new Set();
          for (const kind of ["Texture", "Buffer", "Framebuffer", "Program", "VertexArray"]) {
            const [make, free] = [gl[`create${kind}`], gl[`delete${kind}`]];
            gl[`create${kind}`] = function () { return [...alive.add(make.call(this))].pop(); };
            gl[`delete${kind}`] = function (one) { alive.delete(one); free.call(this, one); };
          }
        }"""
    )
    open_module(tab, tmp_path / "texture.mjs")
    sample(tab, 4, 4)
    for call, cause in {
        "texture.sample(0)": "width must be a whole number from 1 to 65536, not 0",
        "texture.sample(8, 8, { seed: 2 ** 32 })": "seed must be a whole number",
        "texture.sample(8, 8, { origin: [0, 0.5] })": "origin y must be a whole number",
        "texture.sample(8, 8, { origin: 3 })": "origin must be a pair",
        "texture.sample(8, 8, { tiled: true })": "there is no option tiled",
        "texture.sample(65536)": "over the limit",
        "texture.draw({ color: null }, 8, 8)": "there is no map color, only colour, normal",
        "texture.draw({ colour: null }, 8, 8)": "the target for colour is no texture",
        "module.createTexture(null)": "needs a WebGL2 context",
        "texture.dispose(), texture.sample(8)": "disposed",
    }.items():
        with pytest.raises(Exception, match=cause):
            tab.evaluate(call)
    assert tab.evaluate("alive.size") == 0


@pytest.mark.parametrize(("model", "chunk"), [("paving", 256), ("soil", 512)])
def test_wide_margins_get_a_larger_chunk(model, chunk, tab, tmp_path):
    fastgen.load(model).export(tmp_path / "texture.mjs")
    open_module(tab, tmp_path / "texture.mjs")
    assert tab.evaluate("texture.chunk") == chunk
