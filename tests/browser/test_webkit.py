"""The page in WebKit. test_three.py renders the three.js material there."""

import io

import numpy as np
import pytest
from helpers import LEVEL, run
from PIL import Image

import fastgen
from browser.driving import MODELS, sample, settle
from browser.webkit import RIGHT, TAB

pytestmark = pytest.mark.engines

KINDS = "material", "mosaic", "flow"
SMALL_AND_BARE = """() => document.head.insertAdjacentHTML("beforeend", `<style>
    main { flex: 0 0 150px; width: 248px } footer, #lamp, #refusals { opacity: 0 }
    * { outline: none !important } </style>`)"""
# It holds on to each file, so that the test need not find the browser's downloads.
DOWNLOAD = """() => new Promise((resolve) => {
  HTMLAnchorElement.prototype.click = async function () {
    const bytes = await (await fetch(this.href)).arrayBuffer();
    resolve([this.download, [...new Uint8Array(bytes)]]);
  };
  download.click();
})"""


def open_page(webkit, folder, kind):
    assert run("view", MODELS[kind], "-o", folder / "page.html", "--no-open") == 0
    webkit.goto((folder / "page.html").as_uri() + "#map=colour")
    webkit.evaluate(SMALL_AND_BARE)
    return fastgen.load(MODELS[kind])


def assert_shows(webkit, texture, **options):
    settle(webkit)
    top = webkit.evaluate("() => stage.getBoundingClientRect().top")
    screen = np.asarray(Image.open(io.BytesIO(webkit.screenshot())))[top:][:150, :248, :3] / 255
    expected = texture.array(248, 150, **options)[..., :3]
    np.testing.assert_allclose(screen, expected, 0, LEVEL)


@pytest.mark.parametrize("kind", KINDS)
def test_it_draws_what_python_draws(kind, webkit, tmp_path):
    texture = open_page(webkit, tmp_path, kind)
    assert_shows(webkit, texture)
    view = {"seed": 2**31 + 5, "origin": [-(10**9), -4], "tile": True}
    expected = texture.sample(27, 21, **view)
    np.testing.assert_allclose(sample(webkit, 27, 21, **view), expected, 0, 0.05 * LEVEL)


def test_its_fields_keys_and_downloads(webkit, tmp_path):
    texture = open_page(webkit, tmp_path, "sgan")
    webkit.click("#seed")
    webkit.evaluate("() => seed.select()")
    webkit.type(f"7{TAB}{TAB}40{TAB}30{TAB}")
    webkit.click("#width")
    webkit.evaluate("() => width.select()")
    webkit.type("2k")
    webkit.click("#zoom")
    assert "“2k”, so it stays 40" in webkit.evaluate("() => refusals.textContent")
    webkit.type(RIGHT)
    assert_shows(webkit, texture, seed=7, origin=(64, 0))
    name, content = webkit.evaluate(DOWNLOAD)
    assert name == "sgan-7-40x30-x64y0.png"
    saved = np.asarray(Image.open(io.BytesIO(bytes(content)))) / 255
    np.testing.assert_allclose(saved, texture.array(40, 30, seed=7, origin=(64, 0)), 0, LEVEL)
