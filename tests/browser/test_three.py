"""A mosaic as a three.js material."""

import base64
import io
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import numpy as np
import pytest
from engines.folders import (
    HEIGHT,
    SCALE,
    SCALES,
    SEED,
    TURNS,
    WIDTH,
    assert_close,
    assert_matches,
    cut_out,
    exported,
    exported_terrain,
    layers,
    on_a_cliff,
    uv_corners,
    view,
)
from engines.reference import linear, material_in_the_world, srgb, terrain_in_the_world
from helpers import LEVEL, ROOT
from PIL import Image

from browser.driving import SCRIPTS, shown, watched_tab

LIGHT = np.array([1.2, 2, -0.8])


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return tmp_path_factory.mktemp("site")


@pytest.fixture(scope="module")
def folder(site):
    return exported("three", site / "solid")


@pytest.fixture(scope="module")
def address(site):
    (site / "three").symlink_to(ROOT / "node_modules" / "three")
    (site / "index.html").symlink_to(SCRIPTS / "three_view.html")
    handler = partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def online_tab(chromium):
    with chromium.new_context() as context, watched_tab(context) as tab:
        yield tab


@pytest.fixture(
    scope="module", params=["online_tab", pytest.param("webkit", marks=pytest.mark.engines)]
)
def draw(request, address, site):
    (tab := request.getfixturevalue(request.param)).goto(address)

    def draw(folder, **options):
        options |= {"corners": uv_corners(folder).tolist(), "size": [WIDTH, HEIGHT]}
        options |= {"module": f"/{folder.shader.relative_to(site)}", "seed": SEED}
        options["scale"] = SCALES if folder.number else SCALE
        png = base64.b64decode(tab.evaluate("options => draw(options)", options).split(",")[1])
        return np.asarray(Image.open(io.BytesIO(png)))[..., :3] / 255

    return draw


@pytest.mark.parametrize("world", [False, True])
def test_it_matches_the_reference_and_takes_light(world, folder, draw):
    assert_matches(draw(folder, world=world), folder)
    normals = 2 * folder.draw(folder.read("normal"), view(), SEED) - 1
    towards = LIGHT[[0, 2, 1]] * (1, -1, 1) / np.linalg.norm(LIGHT)
    facing = normals @ towards / np.linalg.norm(normals, axis=2)
    expected = linear(folder.colour("baseColor", view(), SEED)) * facing[..., None]
    assert abs(linear(draw(folder, world=world, light=LIGHT.tolist())) - expected).max() < 0.02


@pytest.mark.parametrize(("terrain", "turn"), [(False, TURNS[1]), (True, TURNS[0])])
def test_a_cliff_matches_the_reference_and_takes_light(terrain, turn, folder, site, draw):
    folder = exported_terrain("three", site / "terrain") if terrain else folder
    place, options = on_a_cliff(folder, turn), {"world": True, "turn": turn.ravel().tolist()}
    colour, normal = (
        terrain_in_the_world(folder.path, *place, SCALES, SEED)
        if terrain
        else material_in_the_world(folder, ("baseColor", "normal"), *place, SCALE, SEED)
    )
    facing = (normal @ turn @ LIGHT / np.linalg.norm(LIGHT)).clip(0)[..., None]
    errors = abs(linear(draw(folder, light=LIGHT.tolist(), **options)) - colour * facing)
    assert np.quantile(errors, 0.995) < 0.02


def test_two_exports_of_one_name_share_a_shader(folder, site, draw):
    other = exported("three", site / "other", layers()[0])
    below, above = (linear(one.colour("baseColor", view(), SEED)) for one in (folder, other))
    drawn = draw(folder, over=f"/{other.shader.relative_to(site)}")
    assert_close(drawn, srgb(0.75 * below + 0.25 * above))


def test_the_example_shows_a_terrain_from_near_and_far(site, address, online_tab):
    exported_terrain("three", site / "out", "ground", count=3)
    for name in ("examples", "node_modules"):
        (site / name).symlink_to(ROOT / name)
    with watched_tab(online_tab.context) as tab:
        tab.goto(f"{address}examples/ground/index.html")
        near = shown(tab, "canvas")[:, -100:]
        tab.keyboard.press("f")
        tab.wait_for_selector("canvas.far")
        far = shown(tab, "canvas")[:, -100:]
    assert min(near.std((1, 2)).min(), far.std((1, 2)).min(), abs(near - far).mean()) > 3 * LEVEL


def test_it_takes_shadows(folder, draw):
    shaded = draw(folder, light=LIGHT.tolist(), blocked=True)
    assert shaded.mean() < 0.1 * folder.colour("baseColor", view(), SEED).mean()


def test_a_cut_out_casts_its_own_shape_from_the_first_frame(site, draw):
    folder = exported("three", site / "cut", cut_out())
    opacity = folder.draw(folder.read("baseColor"), view(), SEED)[..., 3]
    clear = abs(opacity - 0.5) > 0.05
    assert 0.3 < (opacity[clear] < 0.5).mean() < 0.7
    lit = draw(folder, light=[0, 1, 0], beneath=True)[..., 0] > 0.5
    assert (lit == (opacity < 0.5))[clear].mean() > 0.99


def test_a_missing_picture_is_named(site, draw):
    folder = exported("three", site / "partial")
    folder.file("normal").write_bytes(b"")
    with pytest.raises(Exception, match=r"wall_normal\.png could not be loaded"):
        draw(folder)
