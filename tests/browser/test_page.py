"""The page, used as a person uses it."""

import webbrowser
from dataclasses import replace

import numpy as np
import pytest
from helpers import LEVEL, MATERIAL, noise_picture, refused, run
from PIL import Image
from playwright.sync_api import expect
from test_back_ends import after, convolved, noise, program_for

import fastgen
from browser.driving import MODELS, count_patches, model_of, sample, settle, shown
from fastgen.export.browser.describe import describe
from fastgen.export.browser.write import write_page
from fastgen.export.model import ExportedModel
from fastgen.images.maps import Map
from fastgen.images.read import read_levels, read_pixels
from fastgen.model import operations as ops
from fastgen.model.program import program_of

HOSTILE = "</script><!--<script>window.hacked=1</script><img src=x onerror=hacked=1>\u2028`${1}'\""


def open_page(tab, tmp_path, *words):
    assert run("view", *words, "-o", tmp_path / "page.html", "--no-open") == 0
    tab.goto((tmp_path / "page.html").as_uri())
    settle(tab)
    return fastgen.load(words[0])


def assert_shows(tab, texture, channels=slice(3), selector="#stage", **options):
    screen = shown(tab, selector)
    expected = texture.sample(*screen.shape[:0:-1], **options)[channels].numpy()
    np.testing.assert_allclose(screen, np.broadcast_to(expected, screen.shape), 0, LEVEL)


def middle_of(tab, selector):
    box = tab.locator(selector).bounding_box()
    return round(box["x"] + box["width"] / 2), round(box["y"] + box["height"] / 2)


def drag(tab, selector, across, down):
    x, y = middle_of(tab, selector)
    tab.mouse.move(x, y)
    tab.mouse.down()
    tab.mouse.move(x + across, y + down, steps=2)
    tab.mouse.up()


def touch(tab, *moments):
    """Each moment lists where the fingers are."""
    session = tab.context.new_cdp_session(tab)
    kinds = ["touchStart", *["touchMove"] * (len(moments) - 1), "touchEnd"]
    for kind, fingers in zip(kinds, [*moments, []], strict=True):
        points = [{"x": x, "y": y, "id": number} for number, (x, y) in enumerate(fingers)]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})


def enter(tab, **fields):
    for name, value in fields.items():
        tab.fill(f"#{name}", str(value))
        tab.press(f"#{name}", "Enter")


def download(tab):
    with tab.expect_download() as started:
        tab.click("#download")
    path = started.value.path()
    return (
        started.value.suggested_filename,
        read_levels(path, False).depth,
        read_pixels(path, colour=False),
    )


def test_moving_and_seeds(tab, tmp_path):
    assert run("export", MODELS["sgan"], "-o", tmp_path / "page.html") == 0
    tab.goto((tmp_path / "page.html").as_uri())
    texture = fastgen.load(MODELS["sgan"])
    assert_shows(tab, texture)
    drag(tab, "#stage", 40, -9)
    assert_shows(tab, texture, origin=(-40, 9))
    tab.keyboard.press("ArrowLeft")
    x, y = middle_of(tab, "#stage")
    touch(tab, [(x, y)], [(x + 30, y)], [(x - 50, y - 20)])
    expect(tab.locator("#position")).to_have_text("x -54, y 29")
    assert_shows(tab, texture, origin=(-54, 29))
    tab.keyboard.press("0")
    enter(tab, seed=2**32 - 2)
    assert_shows(tab, texture, seed=2**32 - 2)
    enter(tab, seed=2**32)
    assert tab.locator("#seed:invalid").count() == 1
    tab.click("#shuffle")
    assert_shows(tab, texture, seed=int(tab.input_value("#seed")))


def test_only_new_ground_is_drawn_and_zoom_keeps_its_point(tab, tmp_path):
    open_page(tab, tmp_path, MODELS["sgan"])
    count_patches(tab)
    for across, patches in [(-3, 0), (20, 1), (-17, 1)]:
        drag(tab, "#stage", across, 0)
        settle(tab)
        assert tab.evaluate("patches") == patches
    top = tab.locator("#stage").bounding_box()["y"]
    tab.mouse.move(100, top + 60)
    tab.mouse.wheel(0, -400)
    expect(tab.locator("#zoom")).to_have_text("200%")
    expect(tab.locator("#position")).to_have_text("x 50, y 30")
    touch(tab, [(80, top + 60), (120, top + 60)], [(60, top + 60), (140, top + 60)])
    expect(tab.locator("#zoom")).to_have_text("400%")
    tab.keyboard.press("-")
    expect(tab.locator("#zoom")).to_have_text("283%")


def test_maps_tiles_and_downloads(tab, tmp_path):
    texture = open_page(tab, tmp_path, MODELS["material"])
    enter(tab, width=45, height=39, seed=7)
    tab.check("#tile")
    tab.get_by_label("roughness").check()
    screen = shown(tab)
    tile = texture.sample(45, 39, seed=7, tile=True)
    repeated = np.tile(tile[texture.maps["roughness"]], (3, 9, 9))
    np.testing.assert_allclose(screen, repeated[:, : screen.shape[1], : screen.shape[2]], 0, LEVEL)

    tab.get_by_label("normal").check()
    name, depth, pixels = download(tab)
    assert (name, depth) == ("material-7_normal.png", 16)
    np.testing.assert_allclose(pixels, tile[texture.maps["normal"]], 0, 0.05 * LEVEL)

    drag(tab, "#stage", -2, -1)
    tab.get_by_label("colour").check()
    tab.uncheck("#tile")
    enter(tab, width=3, height=600)  # more than one strip
    name, depth, pixels = download(tab)
    assert (name, depth) == ("material-7.png", 8)
    expected = texture.sample(3, 600, seed=7, origin=(2, 1))[:3]
    np.testing.assert_allclose(pixels, expected, 0, 0.55 * LEVEL)

    enter(tab, width=1, height=65_536)
    tab.click("#download")
    expect(tab.locator("#download")).to_contain_text("Cancel")
    tab.click("#download")
    expect(tab.locator("#download")).to_have_text("Download PNG", timeout=60_000)


def flat_slope(convention):
    """All its normals have much green, so they point up for gl and down for dx."""
    flat = convolved(noise(), 1)
    bias = np.float32([0, 0, 0, 0, 0.7, 0.7, 1])
    x = replace(flat, channels=7, weight=np.zeros((7, 3, 1, 1), np.float32), bias=bias)
    maps = MATERIAL[0], MATERIAL[1].model_copy(update={"normals": convention}), MATERIAL[2]
    return ExportedModel(convention, "custom", maps, program_of(after(ops.Pixels, x, maps=maps)))


def test_a_slope_is_bright_when_it_faces_the_light(tab, tmp_path):
    write_page(tmp_path / "page.html", flat_slope("gl"), flat_slope("dx"))
    tab.goto((tmp_path / "page.html").as_uri())
    settle(tab)
    drag(tab, "#lamp", 40, 30)
    x, y = middle_of(tab, "#lamp")
    y -= round(tab.locator("#stage").bounding_box()["y"])
    for convention, bright_side in (("gl", 50), ("dx", -50)):
        tab.select_option("#model", label=convention)
        screen = shown(tab).mean(0)
        assert screen[y + bright_side, x] > screen[y - bright_side, x] + 0.1
    tab.press("#lamp", "ArrowRight")
    assert np.abs(shown(tab).mean(0)[:, 24:] - screen[:, :-24]).max() <= 2 * LEVEL


def test_lighting_finds_its_maps_however_they_are_named_and_packed():
    channels = {"colour": 4, "ORM": 3, "Roughness": 1, "disp": 1, "notes": 1}
    maps = tuple(Map(name=name, channels=count, depth=8) for name, count in channels.items())
    model = replace(model_of("packed", program_for("noise")), maps=maps)
    assert describe(model)["roles"] == {
        "opacity": (0, 3),
        "ao": (1, 0),
        "metallic": (1, 2),
        "roughness": (2, 0),
        "height": (3, 0),
    }


def test_the_picker_and_the_photograph(tab, tmp_path):
    photograph = noise_picture(40, 60, blur=4)
    Image.fromarray(np.uint8(255 * photograph)).save(tmp_path / "photo.png")
    words = MODELS["sgan"], MODELS["ulyanov"], "--photograph", tmp_path / "photo.png"
    first, second = open_page(tab, tmp_path, *words), fastgen.load(words[1])
    assert tab.locator("figcaption b").all_inner_texts() == ["photo.png", "sgan", "ulyanov"]
    assert np.abs(shown(tab, "img") - np.moveaxis(photograph, 2, 0)).mean() < 2 * LEVEL
    for number, texture in ((2, first), (3, second)):
        assert_shows(tab, texture, selector=f"figure:nth-child({number})")
    tab.select_option("#model", label="ulyanov")
    assert_shows(tab, second, selector="figure:last-child")
    assert tab.locator("figcaption b").all_inner_texts() == ["photo.png", "ulyanov"]
    np.testing.assert_allclose(sample(tab, 9, 5), second.sample(9, 5), 0, LEVEL)


def test_names_are_text(tab, tmp_path):
    model = model_of(HOSTILE, program_for("noise"))
    for models, named in (([model], "h1"), ([model, model], "option >> nth=0")):
        write_page(tmp_path / "page.html", *models)
        tab.goto((tmp_path / "page.html").as_uri())
        tab.wait_for_selector("figcaption", state="attached")
        assert tab.text_content(named) == tab.text_content("figcaption b") == HOSTILE
        assert tab.evaluate("[window.hacked, document.images.length]") == [None, 0]


def test_it_says_when_webgl2_is_missing_or_lost(tab, tmp_path):
    open_page(tab, tmp_path, MODELS["sgan"])
    tab.evaluate("canvas.getContext('webgl2').getExtension('WEBGL_lose_context').loseContext()")
    expect(tab.get_by_role("alert")).to_contain_text("Reload the page")
    tab.add_init_script("HTMLCanvasElement.prototype.getContext = () => null")
    tab.reload()
    expect(tab.get_by_role("alert")).to_contain_text("this browser has no WebGL2")
    with pytest.raises(Exception, match="has no WebGL2"):
        sample(tab, 8, 8)


def test_view_opens_its_page_and_refuses_bad_files(here, capsys, monkeypatch):
    opened, model = [], MODELS["sgan"]
    monkeypatch.setattr(webbrowser, "open", opened.append)
    assert (
        run("view", model, "-o", "a.html") == run("view", model, "-o", "a.html", "--no-open") == 0
    )
    assert opened == [(here / "a.html").as_uri()]
    page = (here / "a.html").read_bytes()
    assert "must end in .html" in refused(capsys, "view", model, "-o", "a.mjs")
    assert "none.png" in refused(capsys, "view", model, "-o", "a.html", "--photograph", "none.png")
    assert "also an input" in refused(
        capsys, "view", model, "-o", "a.html", "--photograph", "a.html"
    )
    assert (here / "a.html").read_bytes() == page
