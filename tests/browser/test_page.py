"""The page, used as a person uses it."""

import re
import webbrowser
from dataclasses import replace

import numpy as np
import pytest
import torch.nn.functional as F
from helpers import LEVEL, MATERIAL, noise_picture, refused, run
from PIL import Image
from playwright.sync_api import expect
from test_back_ends import after, convolved, noise, program_for

import fastgen
from browser.driving import MODELS, count_patches, model_of, sample, settle, shown
from fastgen.export.browser.describe import describe
from fastgen.export.browser.write import as_page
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
    expect(tab.locator("#position")).to_have_value("-54, 29")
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
    expect(tab.locator("#position")).to_have_value("50, 30")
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
    assert (name, depth) == ("material-7-45x39-tile_normal.png", 16)
    np.testing.assert_allclose(pixels, tile[texture.maps["normal"]], 0, 0.05 * LEVEL)

    drag(tab, "#stage", -2, -1)
    tab.get_by_label("colour").check()
    tab.uncheck("#tile")
    enter(tab, width=3, height=600)  # more than one strip
    name, depth, pixels = download(tab)
    assert (name, depth) == ("material-7-3x600-x2y1.png", 8)
    expected = texture.sample(3, 600, seed=7, origin=(2, 1))[:3]
    np.testing.assert_allclose(pixels, expected, 0, 0.55 * LEVEL)


def test_a_double_click_downloads_and_a_cancel_shows_at_once(tab, tmp_path):
    open_page(tab, tmp_path, MODELS["sgan"])
    enter(tab, width=20, height=1200)
    with tab.expect_download():
        tab.dblclick("#download")
    enter(tab, width=65_536, height=65_536)
    tab.click("#download")
    expect(tab.locator("#download")).to_contain_text("Cancel")
    button = tab.locator("#download")
    assert button.evaluate("button => (button.click(), button.textContent)") == "Cancelling…"
    expect(tab.locator("#notice")).to_have_text("Download cancelled.", timeout=60_000)
    expect(button).to_have_text("Download PNG")


def test_the_address_keeps_everything_and_back_undoes_a_shuffle(tab, tmp_path):
    open_page(tab, tmp_path, MODELS["sgan"], MODELS["material"])
    tab.select_option("#model", label="material")
    tab.get_by_label("roughness").check()
    tab.check("#tile")
    tab.select_option("#tile-axis", "y")
    tab.click("#zoom-in")
    tab.click("#zoom-in")
    enter(tab, width=45, height=39, seed=7, position="1000000000 -20")
    before = shown(tab)
    wanted = "#model=1&map=roughness&seed=7&width=45&height=39&at=1000000000,-20&zoom=2&tile=y"
    tab.wait_for_function("wanted => location.hash === wanted", arg=wanted)
    tab.reload()
    assert np.array_equal(shown(tab), before)
    tab.click("#shuffle")
    assert not np.array_equal(shown(tab), before)
    tab.evaluate("history.back()")
    expect(tab.locator("#seed")).to_have_value("7")
    assert np.array_equal(shown(tab), before)
    tab.evaluate("location.hash = 'model=9&seed=-1&at=5&zoom=NaN&tile=z&map=none'")
    expect(tab.locator("#seed")).to_have_value("0")
    assert_shows(tab, fastgen.load(MODELS["sgan"]))


def test_the_fields_never_claim_what_is_not_shown(tab, tmp_path):
    texture = open_page(tab, tmp_path, MODELS["sgan"])
    tab.fill("#seed", "")
    tab.locator("#seed").press_sequentially("1,5")
    assert tab.locator("#seed:invalid").count() == 1
    tab.check("#tile")
    expect(tab.locator("#seed")).to_have_value("1")
    enter(tab, width=248, height=150)
    enter(tab, width=0)
    tab.click("#shuffle")
    expect(tab.locator("#width")).to_have_value("248")
    assert_shows(tab, texture, seed=int(tab.input_value("#seed")), tile=True)
    tab.select_option("#tile-axis", "x")
    enter(tab, seed=2, position="0, 900")
    assert_shows(tab, texture, seed=2, origin=(0, 900), tile_axis="x")


@pytest.mark.parametrize("zoom", [8, 0.25])
def test_no_seam_shows_between_patches(zoom, tab, tmp_path):
    (texture := fastgen.load(MODELS["sgan"])).export(tmp_path / "page.html")
    x, y = (round(256 - side / zoom) for side in (96, 64))
    tab.goto((tmp_path / "page.html").as_uri() + f"#at={x},{y}&zoom={zoom}")
    screen = shown(tab)[:, 16:112, 16:176]
    pixels = texture.sample(round(192 / zoom), round(128 / zoom), origin=(x, y))[None]
    expected = F.interpolate(pixels, (128, 192), mode="bilinear" if zoom > 1 else "area")[0]
    np.testing.assert_allclose(screen, expected[:3, 16:112, 16:176], 0, 2.5 * LEVEL)


def test_only_the_colours_fourth_channel_is_opacity(tab, tmp_path):
    maps = Map(name="colour", channels=3, depth=8), Map(name="mask", channels=4, depth=8)
    values = np.float32([0, 0, 0, 0.2, 0.6, 0.8, 0.1])
    flat = convolved(noise(), 1)
    x = replace(flat, channels=7, weight=np.zeros((7, 3, 1, 1), np.float32), bias=values)
    model = ExportedModel("flat", "custom", maps, program_of(after(ops.Pixels, x, maps=maps)))
    (tmp_path / "page.html").write_bytes(as_page(model))
    tab.goto((tmp_path / "page.html").as_uri() + "#map=mask")
    assert abs(shown(tab) - sample(tab, 1, 1)[3:6]).max() <= LEVEL


def test_a_bending_tile_gets_the_commands_warning(tab, tmp_path, caplog):
    open_page(tab, tmp_path, "green_tiles").array(64, tile=True)
    bend, size = re.search(r"by (\d+%); it fits .*?(\d+x\d+)$", caplog.messages[-1]).groups()
    enter(tab, width=64, height=64)
    tab.check("#tile")
    expect(tab.locator("#warning")).to_contain_text(
        f"by {bend}; it fits {size.replace('x', chr(0xD7))}"
    )
    enter(tab, **dict(zip(("width", "height"), size.split("x"), strict=True)))
    expect(tab.locator("#warning")).to_be_empty()


def test_a_narrow_screen_loses_nothing(tab, tmp_path):
    (tmp_path / "page.html").write_bytes(as_page(*map(flat_slope, ("gl", "dx", "gl"))))
    tab.goto((tmp_path / "page.html").as_uri() + "#model=all")
    settle(tab)
    for caption in tab.locator("figcaption").all():
        outer, kind = caption.bounding_box(), caption.locator("span").bounding_box()
        assert kind["x"] + kind["width"] <= outer["x"] + outer["width"]
    (x, y), (lamp_x, lamp_y) = middle_of(tab, "#zoom"), middle_of(tab, "#lamp")
    drag(tab, "#lamp", x - lamp_x, y - lamp_y)
    settle(tab)
    assert tab.evaluate("([x, y]) => document.elementFromPoint(x, y).id", [x, y]) == "lamp"
    tab.press("#tile", "Tab")
    button = tab.locator("#download:focus")
    expect(button).to_have_css("outline-style", "solid")
    expect(button).not_to_have_css(
        "outline-color", button.evaluate("one => getComputedStyle(one).backgroundColor")
    )


def test_a_page_that_is_too_large_is_refused(here, capsys, monkeypatch):
    monkeypatch.setattr("fastgen.export.browser.write.LARGEST_FILE", 10**6)
    for name in ("x.html", "x.mjs"):
        assert "lower --resolution" in refused(capsys, "export", "plants", "-o", name)
    assert not list(here.iterdir())


def flat_slope(convention):
    """All its normals have much green, so they point up for gl and down for dx."""
    flat = convolved(noise(), 1)
    bias = np.float32([0, 0, 0, 0, 0.7, 0.7, 1])
    x = replace(flat, channels=7, weight=np.zeros((7, 3, 1, 1), np.float32), bias=bias)
    maps = MATERIAL[0], MATERIAL[1].model_copy(update={"normals": convention}), MATERIAL[2]
    return ExportedModel(convention, "custom", maps, program_of(after(ops.Pixels, x, maps=maps)))


def test_a_slope_is_bright_when_it_faces_the_light(tab, tmp_path):
    (tmp_path / "page.html").write_bytes(as_page(flat_slope("gl"), flat_slope("dx")))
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
        (tmp_path / "page.html").write_bytes(as_page(*models))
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
