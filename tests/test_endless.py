"""A mosaic as an engine's material: its tiles, its folder, and what is refused. tests/engines and
tests/browser render it."""

import re
import shutil
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
import yaml
from engines.folders import exported, exported_terrain, fit, layers, material, small_tiles
from engines.reference import Folder, corner, pixel_middles
from helpers import LEVEL, ROOT, lattice_picture, noise_picture, refused, run
from PIL import Image
from scipy import ndimage
from stones import broken_share, stones

import fastgen
from fastgen.draw.canvas.corner_tiles import corner_tiles
from fastgen.errors import FileError, SettingsError
from fastgen.export.engines.endless.folder import identifier
from fastgen.export.engines.engines import Host

pytestmark = pytest.mark.usefixtures("here")


def godots(texture, folder, side=20):
    with small_tiles(side, colours=2):
        texture.export(folder, engine="godot")
    return Folder(folder)


def test_corners_are_evenly_coloured_and_have_no_period():
    y, x = np.mgrid[-100:100, -100:100].astype(np.int32)
    for seed in (0, 77):
        colours = corner(x, y, seed)
        assert np.bincount(colours.ravel()) / colours.size == pytest.approx(1 / 3, abs=0.04)
        others = [corner(x + right, y + down, seed) for right, down in np.ndindex(12, 12)][1:]
        assert max((one == colours).mean() for one in [*others, corner(x, y, seed + 1)]) < 0.36


def test_neighbours_agree_along_every_edge(here):
    folder = exported("godot", here)
    tiles = folder.cells.reshape(9, len(folder.cells) // 9, 9, -1, 4).swapaxes(1, 2)
    red, green, blue, alpha = np.moveaxis(tiles, -1, 0)
    values = np.stack([red | (blue & 15) << 8, green | blue >> 4 << 8, alpha & 127], -1)
    values = values.reshape(3, 3, 3, 3, *values.shape[2:])
    (across, down), moduli = np.pad(folder.sides, ((0, 0), (0, 1))), [*folder.size, 128]
    for c, d, a, b, e, f in np.ndindex((3,) * 6):
        assert not ((values[c, d, a, b, :, -1] + across - values[d, e, b, f, :, 0]) % moduli).any()
        assert not ((values[c, d, a, b, -1] + down - values[e, f, c, d, 0]) % moduli).any()


def test_a_lattice_is_straight_far_away(here):
    drawn = exported("godot", here).colour("albedo", pixel_middles(600, 600, (10**6, 10**6)))
    ideal = lattice_picture([(30, 4), (-7, 26)], 300, noise=0)[0]
    for y, x in np.ndindex(2, 2):  # the best shift of the ideal lattice fits each whole quarter
        part = drawn[300 * y :, 300 * x :][:260, :260, 1]
        shifted = (ideal[v : v + 260, u : u + 260] for v, u in np.ndindex(27, 31))
        assert max(np.corrcoef(part.ravel()[::7], s.ravel()[::7])[0, 1] for s in shifted) > 0.8


def test_stones_are_whole(here):
    texture = fit(stones(128, 8) / 255, settings={"mosaic.feather": 0})
    drawn = godots(texture, here / "stones", 64).colour("albedo", pixel_middles(500, 500))
    plain = broken_share(np.rint(255 * texture.array(500, 500)))
    assert broken_share(np.rint(255 * drawn)) < 0.5 * plain


def test_the_tiles_have_no_pattern_in_common(here):
    """It would show as a grid. A third of all corners are alike, so chance alone leaves one."""
    texture = fit(picture := noise_picture(64, 64, 1, blur=2.5).repeat(3, 2))
    with small_tiles(24, colours=2):
        tiles = corner_tiles(texture._samples, progress=False)
    y, x = np.indices(tiles.shades.shape[2:])
    shown = picture.mean(2)[(y + tiles.offsets[..., 1]) % 64, (x + tiles.offsets[..., 0]) % 64]
    afar = ndimage.gaussian_filter(shown + tiles.shades, 2, axes=(2, 3))
    assert afar.mean((0, 1)).std() < 0.22 * afar.std()


def test_a_trim_keeps_its_rows_and_its_opacity(here):
    rows = np.broadcast_to(np.linspace(0, 1, 45)[:, None, None], (45, 150, 1))
    texture = fit(np.dstack([noise_picture(45, 150), rows]), trim="x")
    folder = godots(texture, here / "trim")
    alpha = folder.draw(folder.read("albedo"), pixel_middles(400, 90, (900, -45)))[..., 3]
    assert abs(alpha - np.tile(rows[:, :1, 0], (2, 1))).max() <= LEVEL
    assert "ALPHA = " in folder.shader.read_text()


def test_import_settings_spare_the_offsets(here):
    unity, godot = exported("unity", here / "a"), exported("godot", here / "b")
    metas = {p.name: yaml.safe_load(p.read_text()) for p in unity.path.glob("*.meta")}
    assert len({meta["guid"] for meta in metas.values()}) == len(list(unity.path.glob("*.png")))
    offsets, colour = (
        metas[f"wall_{n}.png.meta"]["TextureImporter"] for n in ("offsets", "BaseMap")
    )
    assert offsets["mipmaps"] == {"enableMipMap": 0, "sRGBTexture": 0}
    assert colour["mipmaps"] == {"enableMipMap": 1, "sRGBTexture": 1}
    assert offsets["platformSettings"][0]["textureCompression"] == offsets["nPOTScale"] == 0
    settings = (godot.path / "wall_offsets.png.import").read_text().split()
    assert {"compress/mode=0", "mipmaps/generate=false"} <= set(settings)
    assert np.asarray(Image.open(godot.file("offsets")))[..., 3].min() >= 20


def test_unitys_guids_hold_for_a_folder_and_differ_between_materials(here):
    def guids(*words):
        metas = exported("unity", *words).path.glob("*.meta")
        return {path.name: yaml.safe_load(path.read_text())["guid"] for path in metas}

    first, (pixels, manifest) = guids(here), (material()._source.pixels, material()._manifest)
    other = fastgen.Texture(replace(material()._source, pixels=pixels // 2), manifest)
    assert guids(here, other) == first  # trained again, and exported into the same folder
    assert guids(here / "moved") == first
    others = guids(here / "b", other), guids(here, None, "かき"), guids(here, None, "がき")
    assert len({guid for one in (first, *others) for guid in one.values()}) == 4 * len(first)


def test_nothing_that_is_shared_names_a_folder(here):
    (home := here / "private-7f3").mkdir()
    Image.fromarray(np.uint8(255 * noise_picture(8, 8))).save(home / "photo.png")
    models = home / "m.safetensors", home / "private-9c1" / "m.safetensors"
    for path in models:
        path.parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / "tests/fixtures/v1/models/sgan.safetensors", path)
    out, photograph = home / "out", ("--photograph", home / "photo.png")
    assert run("view", *models, *photograph, "-o", out / "view.html", "--no-open") == 0
    for name in ("a.html", "a.mjs", "a.onnx"):
        assert run("export", models[1], "-o", out / name) == 0
    for engine in get_args(Host):
        exported(engine, out / engine)
    assert re.findall(r'"name":"(m .*?)"', (out / "view.html").read_text()) == ["m (1)", "m (2)"]
    for path in filter(Path.is_file, out.rglob("*")):
        assert not re.search(b"private-|" + re.escape(bytes(ROOT)), path.read_bytes()), path


@pytest.mark.parametrize(
    ("folder", "name"),
    [
        ("Pavé  ancien", "Pave_ancien"),
        ("2K", "mosaic_2K"),
        ("石", "mosaic_y7y"),
        ("岩 2", "mosaic_2_j11d"),
        ("Straße", "Strae_oqa"),
        ("_", "mosaic"),
        ("gl-x", "mosaic_gl_x"),
    ],
)
def test_any_folder_gives_a_name_that_shaders_take(folder, name, here):
    assert identifier(here / folder) == name


def test_a_terrain_starts_with_a_splat_map_and_keeps_one_that_was_painted(here):
    splat = exported_terrain("godot", here, count=2, splat=None).path / "wall_splat.png"
    with Image.open(splat) as image:
        red, green, blue = np.array(image).T.astype(int)
    assert abs(red + green - 255).max() <= 1 and not blue.any()
    assert (red == 255).any() and (green == 255).any()
    Image.new("RGB", (9, 9), "lime").save(splat)
    exported_terrain("godot", here, count=2, splat=None)
    with Image.open(splat) as image:
        assert image.size == (9, 9)
    with pytest.raises(FileError, match=r"wall_splat\.png would be replaced"):
        exported_terrain("godot", here, count=2)


def test_what_is_transparent_in_a_splat_map_is_the_first_layer(here):
    path = np.zeros((8, 8, 4))
    path[2, :, 3] = 1
    folder = exported_terrain("three", here, splat=path).path
    with Image.open(folder / "wall_splat.png") as image:
        assert np.array(image)[1:3, 0].tolist() == [[255, 0, 0], [0, 0, 0]]
    notes = (folder / "README.md").read_text()
    assert "scale: [0.5, 0.5, 0.5, 0.5]" in notes and "\n    black: '" in notes


def test_what_godots_editor_saved_is_kept_until_it_no_longer_serves(here):
    folder = exported_terrain("godot", here, count=2).path
    saved = {path: path.read_text() + "\nuid=1\n" for path in folder.glob("*.[it][mr]*")}
    for path, text in saved.items():
        path.write_text(text)
    for force in (False, True):
        exported_terrain("godot", here, count=2, force=force)
        assert len(saved) == 8 and {path: path.read_text() for path in saved} == saved
    with pytest.raises(FileError, match=r"wall\.tres would be replaced"):
        exported_terrain("godot", here, count=3)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("m m m m m --for godot", "one to four"),
        ("m m", "--for godot"),
        ("m m --for blender", "--for godot"),
        ("m paving --for godot", "needs a mosaic"),
        ("m m --for godot --splat missing.png", "missing.png"),
    ],
)
def test_a_bad_terrain_is_refused(words, cause, here, capsys):
    layers()[0].save("m")
    assert cause in refused(capsys, "export", *words.split(), "-o", "ground")
    assert not (here / "ground").exists()


def test_nothing_of_the_users_is_replaced(here):
    (here / "README.md").write_text("# My game")
    with pytest.raises(FileError, match=r"README\.md would be replaced"):
        material().export(here, engine="godot")
    with pytest.raises(FileError, match="is a file"):
        material().export(here / "README.md", engine="godot")
    with pytest.raises(SettingsError, match="engine must be one of"):
        material().export("wall", engine="gltf")
    assert [path.name for path in here.iterdir()] == ["README.md"]
    exported("godot", here)
    exported("godot", here)  # its own notes may be


@pytest.mark.parametrize("suffix", [".gdshader", ".HLSL", ".usdz", ".glb", ".png", ".safetensors"])
def test_another_formats_suffix_is_refused(suffix, here, capsys):
    assert f"cannot export to x{suffix}" in refused(capsys, "export", "paving", "-o", f"x{suffix}")
    assert "folder" in refused(capsys, "export", "plants", "-o", f"x{suffix}", "--for", "godot")
    assert not list(here.iterdir())


def test_a_network_gives_what_the_engine_can_use(here, capsys):
    for engine in ("godot", "unreal", "blender"):
        assert "sample --tile" in refused(capsys, "export", "paving", "-o", "x", "--for", engine)
    assert run("export", "paving", "-o", "x", "--for", "unity") == 0
    assert run("export", "paving", "-o", "x", "--for", "three") == 0
    fastgen.load("paving").export("x.onnx", portable=True)
    assert (here / "x/x.onnx").read_bytes() == (here / "x.onnx").read_bytes()
    assert "export" in (here / "x/x.mjs").read_text()


@pytest.mark.parametrize(("model", "engine"), [("paving", "three"), ("plants", "unity")])
def test_portable_is_refused_where_no_onnx_is_written(model, engine, capsys):
    words = "export", model, "-o", "x", "--for", engine, "--portable"
    assert "only ONNX" in refused(capsys, *words)
