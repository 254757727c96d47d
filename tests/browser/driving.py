"""Models for the browser's tests, and ways to drive a tab."""

import base64
import io
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from helpers import MATERIAL, OBLIQUE, ROOT
from PIL import Image

import fastgen
from fastgen.export.model import ExportedModel
from fastgen.model.file import read_model
from fastgen.model.lattice import Lattice
from fastgen.model.mosaic.mosaic import Mosaic

SCRIPTS = Path(__file__).parent
MODELS = {path.stem: path for path in sorted(ROOT.glob("tests/fixtures/*/models/*.safetensors"))}
# Less than one patch, whatever room the fonts leave. Three panes on it are whole pixels wide.
SMALL_STAGE = """document.adoptedStyleSheets = [new CSSStyleSheet()];
    document.adoptedStyleSheets[0].insertRule("main { flex: 0 0 150px }")"""


def changed_mosaic(fixture, vectors=None, material=False, **changes):
    """A stored mosaic with another lattice or spec; or with 16-bit maps and an ignored part."""
    mosaic, manifest = read_model(MODELS[fixture])
    spec = manifest.mosaic.model_copy(update=changes)
    pixels, tables, maps = mosaic.pixels, replace(mosaic.tables, spec=spec), manifest.maps
    lattice = vectors and Lattice.from_frequencies(np.linalg.pinv(np.array(vectors)).T)
    if spec.unit_level is not None:
        shifted = np.indices((64, 64))[::-1] < np.array([20, 9])[:, None, None]
        tables = replace(tables, owners=-shifted.astype(np.int8))
    if material:
        pixels = np.random.default_rng(0).integers(2**16, size=(*pixels.shape[:2], 7), dtype="u2")
        ignored = np.zeros_like(tables.ignored)
        ignored[12:16, 20:23] = True
        tables, maps = replace(tables, ignored=ignored), MATERIAL
    manifest = manifest.model_copy(update={"mosaic": spec, "lattice": lattice, "maps": maps})
    return fastgen.Texture(Mosaic(pixels, tables, lattice), manifest)


CHANGED_MOSAICS = {
    "mosaic-material": lambda: changed_mosaic("mosaic", material=True),
    "mosaic-stripes-unblended": lambda: changed_mosaic("mosaic", [(11.5, 3.0)], blends=False),
    "mosaic-oblique-units": lambda: changed_mosaic(
        "mosaic", OBLIQUE, wraps=((70, -8), (-6, 66)), unit_level=1, unit_reach=2, feather=0
    ),
}


def texture_of(kind):
    return CHANGED_MOSAICS[kind]() if kind in CHANGED_MOSAICS else fastgen.load(MODELS[kind])


def model_of(name, program):
    """For a program that was put together by hand."""
    maps = [
        one.model_copy(update={"normals": "gl"}) if one.unit_vectors else one
        for one in program[-1].maps
    ]
    return ExportedModel(name, "custom", tuple(maps), program)


@contextmanager
def watched_tab(context):
    """Whatever it throws, and whatever WebGL complains of, fails the test."""
    tab, complaints = context.new_page(), []
    tab.set_viewport_size({"width": 248, "height": 520})
    tab.add_init_script(SMALL_STAGE)
    tab.on("pageerror", complaints.append)
    tab.on("console", lambda one: complaints.append(one.text))
    yield tab
    tab.close()
    assert [one for one in complaints if "GPU stall due to ReadPixels" not in str(one)] == []


def count_patches(tab):
    """From now on `window.patches` counts the textures that get new mipmaps."""
    tab.evaluate(
        """() => {
          const gl = WebGL2RenderingContext.prototype, original = gl.generateMipmap;
          window.patches = 0;
          gl.generateMipmap = function (target) { patches++; original.call(this, target); };
        }"""
    )


def open_module(tab, path):
    """`window.texture` draws the module's texture in `window.gl`."""
    tab.evaluate(
        """async (source) => {
          const url = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
          window.module = await import(url);
          window.gl ??= document.createElement("canvas").getContext("webgl2");
          window.texture = await module.createTexture(gl);
        }""",
        path.read_text(),
    )


def sample(tab, width, height, **options):
    """Floats (C, H, W) from `window.texture`."""
    encoded = tab.evaluate(
        """async (view) => {
          const floats = await window.texture.sample(...view);
          if (!(floats instanceof Float32Array)) throw new TypeError("these are no floats");
          const bytes = Array.from(new Uint8Array(floats.buffer), (n) => String.fromCharCode(n));
          return btoa(bytes.join(""));
        }""",
        [width, height, options],
    )
    return np.frombuffer(base64.b64decode(encoded), np.float32).reshape(-1, height, width)


def settle(tab):
    tab.wait_for_selector("[aria-busy=false]")


def shown(tab, selector="#stage"):
    """The screen's pixels (3, H, W) in [0, 1] once all is drawn, without what lies over them."""
    settle(tab)
    hidden = (
        "footer, #lamp, #refusals, figcaption { visibility: hidden } * { outline: none !important }"
    )
    screenshot = Image.open(io.BytesIO(tab.locator(selector).screenshot(style=hidden)))
    return np.moveaxis(np.asarray(screenshot.convert("RGB")), 2, 0) / 255
