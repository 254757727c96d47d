"""A mosaic as a three.js material."""

import base64
import io

import numpy as np
import pytest
from engines.folders import HEIGHT, SCALE, SEED, WIDTH, assert_matches, exported, uv_corners, view
from engines.reference import linear
from helpers import ROOT
from PIL import Image

SITE = "http://localhost"  # the test answers every request
LIGHT = np.array([1.2, 2, -0.8])


@pytest.fixture
def folder(tmp_path):
    return exported("three", tmp_path)


@pytest.fixture
def draw(folder, tab, tmp_path):
    def answer(route):
        path = route.request.url.removeprefix(f"{SITE}/")
        route.fulfill(path=(tmp_path if path.startswith("wall/") else ROOT) / path)

    def draw(**options):
        options |= {"corners": uv_corners(folder).tolist(), "size": [WIDTH, HEIGHT]}
        url = tab.evaluate("options => draw(options)", options | {"scale": SCALE, "seed": SEED})
        return (
            np.asarray(Image.open(io.BytesIO(base64.b64decode(url.split(",")[1]))))[..., :3] / 255
        )

    tab.route("**/*", answer)
    tab.goto(f"{SITE}/tests/browser/three_view.html")
    return draw


@pytest.mark.parametrize("world", [False, True])
def test_it_matches_the_reference_and_takes_light(world, folder, draw):
    assert_matches(draw(world=world), folder)
    normals = 2 * folder.draw(folder.read("normal"), view(), SEED) - 1
    towards = LIGHT[[0, 2, 1]] * (1, -1, 1) / np.linalg.norm(LIGHT)
    facing = normals @ towards / np.linalg.norm(normals, axis=2)
    expected = linear(folder.colour("baseColor", view(), SEED)) * facing[..., None]
    assert abs(linear(draw(world=world, light=LIGHT.tolist())) - expected).max() < 0.02


def test_it_takes_shadows(draw):
    lit, shaded = (draw(light=LIGHT.tolist(), blocked=blocked) for blocked in (False, True))
    assert shaded.mean() < 0.1 * lit.mean()
