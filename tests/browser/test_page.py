"""The page, used as a person uses it."""

import re
import webbrowser
from dataclasses import replace

import numpy as np
import pytest
import torch
import torch.nn.functional as F
from helpers import LEVEL, MATERIAL, RGB, noise_picture, refused, run
from PIL import Image
from playwright.sync_api import expect
from test_back_ends import after, convolved, noise, program_for

import fastgen
from browser.driving import MODELS, count_patches, model_of, sample, settle, shown, watched_tab
from fastgen.draw.network.renderer import NumPyBackEnd, Renderer
from fastgen.export.browser.describe import describe
from fastgen.export.browser.write import as_page
from fastgen.export.model import ExportedModel
from fastgen.images.maps import Map
from fastgen.images.read import read_levels, read_pixels
from fastgen.model import operations as ops
from fastgen.model.program import program_of
from fastgen.model.windows import Axis, Plane, Window

HOSTILE = "</script><!--<script>window.hacked=1</script><img src=x onerror=hacked=1>\u2028`${1}'\""
# The shaders are held to Python elsewhere. These are quick, and show a shift by one pixel.
PLAIN = model_of("plain", program_of(after(ops.Pixels, noise(), maps=RGB)))
LAYERED = model_of("layered", program_for("unit normals"))


@pytest.fixture(scope="module")
def tab(context):
    """One serves them all, since a new one takes longer than most of these tests."""
    with watched_tab(context) as tab:
        yield tab


@pytest.fixture
def show(tab, tmp_path):
    def show(*models, address=""):
        (page := tmp_path / f"{len(models)}.html").write_bytes(as_page(*models))
        tab.goto(page.as_uri() + address)
        settle(tab)

    return show


def drawn(model, width, height, seed=0, origin=(0, 0), tile=(None, None)):
    plane = Plane((seed,), *map(Axis, tile[::-1]))
    return Renderer(model.source, NumPyBackEnd()).draw(Window.at(*origin, width, height), plane)


def assert_shows(tab, model, channels=slice(3), selector="#stage", **view):
    screen = shown(tab, selector)
    expected = drawn(model, *screen.shape[:0:-1], **view)[channels]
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


def test_moving_and_seeds(tab, show):
    show(PLAIN)
    drag(tab, "#stage", 40, -9)
    tab.keyboard.press("ArrowLeft")
    x, y = middle_of(tab, "#stage")
    touch(tab, [(x, y)], [(x + 30, y)], [(x - 50, y - 20)])
    expect(tab.locator("#position")).to_have_value("-54, 29")
    assert_shows(tab, PLAIN, origin=(-54, 29))
    tab.keyboard.press("0")
    enter(tab, seed=2**32 - 2)
    assert_shows(tab, PLAIN, seed=2**32 - 2)


def test_the_arrows_pan_after_any_click_and_serve_a_control_that_was_tabbed_to(tab, show):
    show(LAYERED)
    for step, selector in enumerate(["#zoom", "#shuffle", "#tile", "label:text-is('normal')"], 1):
        tab.mouse.click(*middle_of(tab, selector))
        tab.keyboard.press("ArrowRight")
        assert tab.input_value("#position") == f"{64 * step}, 0"
    tab.get_by_label("normal").press("ArrowRight")
    expect(tab.get_by_label("roughness")).to_be_checked()
    tab.press("#seed", "ArrowRight")
    assert tab.input_value("#position") == "256, 0"


def test_only_new_ground_is_drawn_and_zoom_keeps_its_point(tab, show):
    show(PLAIN)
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


def test_maps_tiles_and_downloads(tab, show):
    show(LAYERED, address="#map=roughness&width=45&height=39&seed=7&tile=xy")
    assert_shows(tab, LAYERED, slice(6, 7), seed=7, tile=(45, 39))

    tab.get_by_label("normal").check()
    name, depth, pixels = download(tab)
    assert (name, depth) == ("layered-7-45x39-tile_normal.png", 16)
    np.testing.assert_allclose(
        pixels, drawn(LAYERED, 45, 39, 7, tile=(45, 39))[3:6], 0, 0.05 * LEVEL
    )

    drag(tab, "#stage", -2, -1)
    tab.get_by_label("colour").check()
    tab.uncheck("#tile")
    enter(tab, width=3, height=600)  # more than one strip
    name, depth, pixels = download(tab)
    assert (name, depth) == ("layered-7-3x600-x2y1.png", 8)
    expected = drawn(LAYERED, 3, 600, seed=7, origin=(2, 1))[:3]
    np.testing.assert_allclose(pixels, expected, 0, 0.55 * LEVEL)


def test_a_double_click_downloads_and_a_cancel_shows_at_once(tab, show):
    show(PLAIN, address="#width=20&height=1200")
    with tab.expect_download():
        tab.dblclick("#download")
    enter(tab, width=65_536, height=65_536)
    tab.click("#download")
    expect(tab.locator("#download")).to_contain_text("Cancel")
    button = tab.locator("#download")
    assert button.evaluate("button => (button.click(), button.textContent)") == "Cancelling…"
    expect(tab.locator("#notice")).to_have_text("Download cancelled.", timeout=60_000)
    expect(button).to_have_text("Download PNG")


def test_the_address_keeps_everything_and_back_undoes_a_shuffle(tab, show):
    show(PLAIN, LAYERED, address="#model=9&seed=-1&at=5&zoom=NaN&tile=z&map=none&light=2,x")
    assert_shows(tab, PLAIN)
    tab.select_option("#model", label="layered")
    tab.get_by_label("roughness").check()
    tab.keyboard.type("t++")
    tab.select_option("#tile-axis", "y")
    enter(tab, width=45, height=39, seed=7, position="1000000000 -20")
    before = shown(tab)
    wanted = "#model=1&map=roughness&seed=7&width=45&height=39&at=1000000000,-20&zoom=2&tile=y"
    tab.wait_for_function("wanted => location.hash === wanted", arg=wanted)
    tab.reload()
    assert np.array_equal(shown(tab), before)
    tab.click("#shuffle")
    assert tab.input_value("#seed") != "7"
    tab.evaluate("history.back()")
    expect(tab.locator("#seed")).to_have_value("7")
    assert np.array_equal(shown(tab), before)


def test_a_bad_entry_is_named_and_leaves_the_earlier_value(tab, show):
    show(PLAIN, address="#width=40&height=30&seed=5&at=0,900&tile=x")
    for field, typed, earlier, leaving in [
        ("width", "1,024", "40", "Tab"),
        ("height", "2k", "30", "Tab"),
        ("position", "7, 8, 9", "0, 900", "Tab"),
        ("seed", "4294967296", "5", "Enter"),
    ]:
        tab.locator(f"#{field}").select_text()
        tab.keyboard.type(typed)
        tab.keyboard.press(leaving)
        if leaving == "Enter":
            assert tab.locator("#seed:invalid").count() == 1
            assert download(tab)[0] == "plain-5-40x30-tile-y900.png"
        assert tab.input_value(f"#{field}") == earlier
        assert f"{field} cannot be “{typed}”, so it stays {earlier}." in tab.inner_text("#refusals")
    assert_shows(tab, PLAIN, seed=5, origin=(0, 900), tile=(40, None))
    enter(tab, width=50)
    tab.fill("#width", "0")
    tab.keyboard.press("Tab")
    assert tab.input_value("#width") == "50"
    enter(tab, width=60)
    assert "width" not in tab.inner_text("#refusals")


@pytest.mark.parametrize("zoom", [8, 0.25])
def test_no_seam_shows_between_patches(zoom, tab, show):
    x, y = (round(256 - side / zoom) for side in (96, 64))
    show(PLAIN, address=f"#at={x},{y}&zoom={zoom}")
    screen = shown(tab)[:, 16:112, 16:176]
    pixels = torch.tensor(drawn(PLAIN, round(192 / zoom), round(128 / zoom), origin=(x, y)))[None]
    expected = F.interpolate(pixels, (128, 192), mode="bilinear" if zoom > 1 else "area")[0]
    np.testing.assert_allclose(screen, expected[:3, 16:112, 16:176], 0, 2.5 * LEVEL)


def flat(name, maps, values):
    x = convolved(noise(), 1)
    x = replace(x, channels=7, weight=np.zeros((7, 3, 1, 1), np.float32), bias=np.float32(values))
    return ExportedModel(name, "custom", maps, program_of(after(ops.Pixels, x, maps=maps)))


def test_side_by_side_a_model_shows_and_saves_only_the_maps_that_it_has(tab, show):
    maps = Map(name="colour", channels=3, depth=8), Map(name="mask", channels=4, depth=8)
    masked = flat("masked", maps, [0, 0, 0, 0.2, 0.6, 0.8, 0.1])
    show(PLAIN, masked, address="#model=all&map=mask&width=4&height=4")
    # Only the colour's fourth channel is opacity.
    assert_shows(tab, masked, slice(3, 6), "figure:last-child")
    note = "one => getComputedStyle(one, '::after').content"
    assert tab.locator("figure:first-child").evaluate(note) == '"No mask map"'
    assert shown(tab, "figure:first-child")[:, :40].std((1, 2)).max() < LEVEL
    assert download(tab)[0] == "masked-0-4x4-x0y0_mask.png"
    tab.get_by_label("colour").check()
    assert_shows(tab, PLAIN, selector="figure:first-child")


def test_a_bending_tile_gets_the_commands_warning(tab, show, caplog):
    (texture := fastgen.load("green_tiles")).array(64, tile=True)
    bend, size = re.search(r"by (\d+%); it fits .*?(\d+x\d+)$", caplog.messages[-1]).groups()
    lattice = texture._exported().lattice
    show(replace(PLAIN, lattice=lattice), address="#width=64&height=64&tile=xy")
    expect(tab.locator("#warning")).to_contain_text(
        f"by {bend}; it fits {size.replace('x', chr(0xD7))}"
    )
    enter(tab, **dict(zip(("width", "height"), size.split("x"), strict=True)))
    expect(tab.locator("#warning")).to_be_empty()


def test_a_narrow_screen_loses_nothing(tab, show):
    show(LAYERED, PLAIN, PLAIN, address="#model=all")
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
    maps = MATERIAL[0], MATERIAL[1].model_copy(update={"normals": convention}), MATERIAL[2]
    return flat(convention, maps, [0, 0, 0, 0, 0.7, 0.7, 1])


def test_a_slope_is_bright_when_it_faces_the_light_which_the_address_keeps(tab, show):
    show(flat_slope("gl"), flat_slope("dx"))
    drag(tab, "#lamp", 40, 30)
    x, y = middle_of(tab, "#lamp")
    y -= round(tab.locator("#stage").bounding_box()["y"])
    for convention, bright_side in (("gl", 50), ("dx", -50)):
        tab.select_option("#model", label=convention)
        screen = shown(tab).mean(0)
        assert screen[y + bright_side, x] > screen[y - bright_side, x] + 0.1
    tab.press("#lamp", "ArrowRight")
    tab.wait_for_function("location.hash.includes('light=0.608')")
    tab.reload()
    assert np.abs(shown(tab).mean(0)[:, 24:] - screen[:, :-24]).max() <= 2 * LEVEL


def test_lighting_finds_its_maps_however_they_are_named_and_packed():
    channels = {"colour": 4, "ORM": 3, "Roughness": 1, "disp": 1, "notes": 1}
    maps = tuple(Map(name=name, channels=count, depth=8) for name, count in channels.items())
    model = replace(PLAIN, maps=maps)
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
    words = MODELS["sgan"], MODELS["paper-sgan"], "--photograph", tmp_path / "photo.png"
    assert run("view", *words, "-o", tmp_path / "page.html", "--no-open") == 0
    tab.goto((tmp_path / "page.html").as_uri())
    settle(tab)
    first, second = (fastgen.load(one)._exported() for one in words[:2])
    assert tab.locator("figcaption b").all_inner_texts() == ["photo.png", "sgan", "paper-sgan"]
    assert np.abs(shown(tab, "img") - np.moveaxis(photograph, 2, 0)).mean() < 2 * LEVEL
    for number, texture in ((2, first), (3, second)):
        assert_shows(tab, texture, selector=f"figure:nth-child({number})")
    tab.select_option("#model", label="paper-sgan")
    assert_shows(tab, second, selector="figure:last-child")
    assert tab.locator("figcaption b").all_inner_texts() == ["photo.png", "paper-sgan"]
    np.testing.assert_allclose(sample(tab, 9, 5), drawn(second, 9, 5), 0, LEVEL)


def test_names_are_text(tab, show):
    model = replace(PLAIN, name=HOSTILE)
    for models, named in (([model], "h1"), ([model, model], "option >> nth=0")):
        show(*models)
        assert tab.text_content(named) == tab.text_content("figcaption b") == HOSTILE
        assert tab.evaluate("[window.hacked, document.images.length]") == [None, 0]


def test_it_says_when_webgl2_is_missing_or_lost(tab, show):
    show(PLAIN)
    tab.evaluate("canvas.getContext('webgl2').getExtension('WEBGL_lose_context').loseContext()")
    expect(tab.get_by_role("alert")).to_contain_text("Reload the page")
    with watched_tab(tab.context) as other:
        other.add_init_script("HTMLCanvasElement.prototype.getContext = () => null")
        other.goto(tab.url)
        expect(other.get_by_role("alert")).to_contain_text("this browser has no WebGL2")
        with pytest.raises(Exception, match="has no WebGL2"):
            sample(other, 8, 8)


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
    Image.new("RGB", (8, 8)).save("b.html", "png")
    words = "view", model, "-o", "b.html", "--photograph", "b.html"
    assert "also an input" in refused(capsys, *words)
    assert (here / "a.html").read_bytes() == page
