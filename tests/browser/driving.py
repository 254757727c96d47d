"""Models for the browser's tests, and ways to drive a tab."""

import base64
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
from helpers import MATERIAL, OBLIQUE, ROOT
from PIL import Image

import fastgen
from fastgen.lattice.lattice import Lattice
from fastgen.mosaic.mosaic import Mosaic
from fastgen.sampling.model_file import read_model

SCRIPTS = Path(__file__).parent
MODELS = {path.stem: path for path in sorted(ROOT.glob("tests/fixtures/*/models/*.safetensors"))}
# With no frames, a page draws only what a test asks for.
NO_FRAMES = "window.requestAnimationFrame = () => 0"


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
    hidden = "footer, #lamp, figcaption { visibility: hidden } * { outline: none !important }"
    screenshot = Image.open(io.BytesIO(tab.locator(selector).screenshot(style=hidden)))
    return np.moveaxis(np.asarray(screenshot.convert("RGB")), 2, 0) / 255
