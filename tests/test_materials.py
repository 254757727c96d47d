"""Maps are known by their names, found in folders and archives, and written as what they are."""

import zipfile

import numpy as np
import pytest
import tifffile
import torch
from helpers import LEVEL, MATERIAL, RGB, TINY_FLAGS, chw, noise_picture, refused, run, untrained
from PIL import Image
from test_formats import write_exr

import fastgen
from fastgen.errors import FastgenError, SettingsError
from fastgen.images import archive, srgb
from fastgen.images.conform import common_maps, conformed
from fastgen.images.maps import Map
from fastgen.images.names import KINDS, kind_of
from fastgen.images.read import read_levels
from fastgen.images.write import Destination, ImageWriter
from fastgen.learn.exemplar.exemplar import ExemplarSettings, read_exemplar
from fastgen.learn.exemplar.material import find_material
from fastgen.learn.exemplar.pictures import read_picture
from fastgen.model.file import read_model
from fastgen.texture import Texture

COLOUR = noise_picture(48, 48)
HEIGHT = noise_picture(48, 48, 1, seed=1, blur=4)[..., 0]


def normals_of(height, green_up=True):
    down, across = np.gradient(8 * height)
    vectors = np.dstack([-across, down if green_up else -down, np.ones_like(height)])
    return 0.5 + 0.5 * vectors / np.linalg.norm(vectors, axis=2, keepdims=True)


GL, DX = normals_of(HEIGHT), normals_of(HEIGHT, green_up=False)


def image(pixels):
    return Image.fromarray((pixels * 255).round().astype(np.uint8))


def read(**maps):
    return read_exemplar(COLOUR, ExemplarSettings(), maps)


@pytest.mark.parametrize("packing", ["BC5", "no blue", "DXT5nm", "Unity", "two", "signed"])
def test_z_is_rebuilt(packing, tmp_path):
    path, (x, y, _), one = tmp_path / "n", GL.transpose(2, 0, 1), np.ones((48, 48))
    {
        "BC5": lambda: image(GL).save(path, "DDS", pixel_format="BC5"),
        "no blue": lambda: image(GL * (1, 1, 0)).save(path, "PNG"),
        "DXT5nm": lambda: image(np.dstack([0 * one, y, 0 * one, x])).save(
            path, "DDS", pixel_format="DXT5"
        ),
        "Unity": lambda: image(np.dstack([one, y, y, x])).save(path, "PNG"),
        "two": lambda: image(GL[..., :2]).save(path, "PNG"),
        "signed": lambda: write_exr(path, R=2 * x - 1, G=2 * y - 1),
    }[packing]()
    exemplar = read(normal=path)
    assert exemplar.maps[1].channels == 3
    assert (exemplar.pixels[3:] - chw(GL)).abs().mean() < 0.01


@pytest.mark.parametrize(
    ("name", "pixels", "convention"),
    [
        *((name, GL, "gl") for name in ("NormalGL", "NOR_GL", "Normal_OpenGL", "nrm", "normals")),
        *((name, DX, "dx") for name in ("NormalDX", "normaldx", "Normal-DirectX", "NormalMap")),
        ("NormalDX", GL, "dx"),
        ("abnormal", GL, None),
    ],
)
def test_normals_are_known_by_name_and_their_convention_by_name_or_slopes(name, pixels, convention):
    one = read(**{name: pixels}).maps[1]
    assert (one.unit_vectors, one.normals) == (bool(convention), convention)


def test_maps_may_differ_in_size():
    larger, one_colour = HEIGHT.repeat(2, 0).repeat(2, 1), np.full((1, 4), 0.25)
    pixels = read(height=larger, metallic=one_colour).pixels
    assert np.abs(pixels[3].numpy() - HEIGHT).mean() < LEVEL
    assert (pixels[4] - 0.25).abs().max() < 1e-6


@pytest.mark.parametrize("suffix", [".exr", ".tif"])
def test_heights_keep_their_range(suffix, here, caplog):
    metres = (30 * HEIGHT - 12).astype(np.float32)
    write_exr("h.exr", Y=metres)
    alone = read_exemplar("h.exr", ExemplarSettings())
    for name, exemplar in {"a_height": read(height="h.exr"), "a": alone}.items():
        assert exemplar.maps[-1].value_range == (metres.min(), metres.max())
        ImageWriter(Destination(here / f"a{suffix}", 48, 48), exemplar.maps).write(
            exemplar.pixels.numpy()
        )
        again = read(height=name + suffix)
        assert again.maps[1].value_range == pytest.approx(exemplar.maps[-1].value_range)
        assert (again.pixels[3] - exemplar.pixels[-1]).abs().max() < 1e-5
    if suffix == ".tif":
        assert np.abs(tifffile.imread("a.tif") - metres).max() < 1e-4
    ImageWriter(Destination(here / "a.png", 48, 48), exemplar.maps).write(exemplar.pixels.numpy())
    assert f"black stands for {metres.min():g}" in caplog.text


@pytest.mark.parametrize("suffix", [".webp", ".tga", ".dds", ".exr"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_data_is_written_without_loss(suffix, channels, here, caplog):
    data = torch.randint(256, (channels, 300, 21), generator=torch.Generator().manual_seed(0)) / 255
    colour = chw(noise_picture(300, 21, blur=5))
    maps = [*RGB, Map(name="data", channels=channels, depth=8)]
    paths = ImageWriter(Destination(here / f"a{suffix}", 21, 300), maps).write(
        torch.cat([colour, data]).numpy()
    )
    assert (read_picture(paths[0]) - colour).abs().mean() < 0.02
    assert (read_picture(paths[1], colour=False)[-channels:] - data).abs().max() < 1e-6
    assert not caplog.text


@pytest.mark.parametrize(("name", "notice"), [("a.jpg", "JPEG alters"), ("a.tga", "the 8 bits")])
def test_a_loss_of_data_is_named(name, notice, here, caplog):
    untrained(maps=MATERIAL)[1].write(name, 8)
    assert "a_normal" in caplog.text
    assert notice in caplog.text


def test_normals_are_written_either_way(here):
    normal = Map(name="NormalGL", channels=3, depth=16, unit_vectors=True, normals="gl")
    texture = untrained(maps=(*RGB, normal))[1]
    own, flipped = texture.sample(20), texture.sample(20, normals="dx")
    assert torch.equal(own, texture.sample(20, normals="gl"))
    own[4] = 1 - own[4]
    assert torch.allclose(own, flipped)
    texture.save("m")
    assert run("sample", "m", "-o", "a.png", "--size", 20, "--normals", "dx") == 0
    assert (read_picture("a_NormalDX.png") - flipped[3:]).abs().max() < 1e-4


def test_sampling_never_replaces_a_source_and_names_what_it_replaces(here, capsys):
    image(GL).save("wall_normal.png")
    source = (here / "wall_normal.png").read_bytes()
    untrained(maps=MATERIAL)[1].save("m")
    generator, manifest = read_model(here / "m")
    origin = manifest.provenance.model_copy(update={"sources": read(nor="wall_normal.png").sources})
    Texture(generator, manifest.model_copy(update={"provenance": origin})).save("m")
    assert "wall_normal.png is also an input" in refused(capsys, "sample", "m", "-o", "wall.png")
    assert (here / "wall_normal.png").read_bytes() == source
    assert not (here / "wall.png").exists()
    image(DX).save("wall_normal.png")
    assert run("sample", "m", "-o", "wall.png", "--size", 8, "--force") == 0


SETS = {
    "ambientCG": {
        "Metal032_2K-JPG_Color.jpg": "colour",
        "Metal032_2K-JPG_NormalGL.jpg": "normal",
        "Metal032_2K-JPG_Displacement.jpg": "height",
        "Metal032_2K-JPG_Metalness.jpg": "metallic",
        "Metal032_2K-JPG_AmbientOcclusion.jpg": "ao",
        **dict.fromkeys(["Metal032_2K-JPG_NormalDX.jpg", "Metal032.png", "Metal032_PREVIEW.jpg"]),
        **dict.fromkeys(["Metal032_2K-JPG.usdc", "__MACOSX/._Metal032_2K-JPG_Color.jpg"]),
    },
    "Poly Haven": {
        "textures/rusty_metal_diff_4k.jpg": "colour",
        "textures/rusty_metal_nor_gl_4k.exr": "normal",
        "textures/rusty_metal_rough_4k.exr": "roughness",
        "textures/rusty_metal_disp_4k.png": "height",
        **dict.fromkeys(["textures/rusty_metal_nor_gl_4k.jpg", "rusty_metal.png"]),
    },
    "packed": {
        "rough_wood_col_1_1k.jpg": "colour",
        "rough_wood_arm_1k.jpg": "arm",
        **dict.fromkeys(["rough_wood_ao_1k.jpg", "rough_wood_rough_1k.jpg"]),
    },
    "Substance": {
        "Wall_Base_Color.png": "colour",
        "Wall_Normal_DirectX.png": "normal",
        "Wall_Mixed_AO.png": "ao",
        "Wall_Emissive.png": "emission",
        "Wall_Normal.png": None,
    },
    "Quixel": {
        "vd3_2K_Albedo.jpg": "colour",
        **{f"vd3_2K_{k.title()}.jpg": k for k in ("normal", "roughness", "ao", "specular")},
        **{f"vd3_2K_{k.title()}.jpg": k for k in ("opacity", "translucency", "cavity")},
        "vd3_2K_Displacement.exr": "height",
        **dict.fromkeys(["vd3_2K_Displacement.jpg", "vd3_2K_Gloss.jpg"]),
        "Thumbs/1k/vd3_1K_Albedo.jpg": None,
    },
    "Unreal": {"T_vd3_2K_B.png": "colour", "T_vd3_2K_N.png": "normal", "T_vd3_2K_ORDp.png": "ord"},
    "glTF": {
        "mat_baseColor.png": "colour",
        "mat_normal.png": "normal",
        "mat_metallicRoughness.png": "metallic_roughness",
        "mat_occlusion.png": "ao",
    },
    "plain": {"rock.png": "colour", "rock_normal.png": "normal", "holiday.png": None},
}


def zipped(path, contents):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in contents.items():
            file.writestr(name, content)
    return path


@pytest.mark.parametrize("site", SETS)
def test_maps_are_found_by_name(site, here):
    found = find_material(zipped(here / "a.zip", dict.fromkeys(SETS[site], b"")), {})
    wanted = {kind: file for file, kind in SETS[site].items() if kind}
    assert {kind: member.name for kind, member in found.maps.items()} == wanted


def test_an_ambiguous_name_is_asked_about(here):
    names = ["a_diff.png", "a_nor.png", "b_diff.png", "b_nor.png", "b_rough.png"]
    path = zipped(here / "a.zip", dict.fromkeys(names, b""))
    with pytest.raises(FastgenError, match=r"a_diff.png, b_diff.png; choose with --map colour="):
        find_material(path, {})
    chosen = find_material(path, {"colour": "a_diff.png"}).maps
    assert [member.name for member in chosen.values()] == names[:2]


def test_a_strangers_map_is_passed_over_and_float_heights_win(here):
    names = ["brick_diff.png", "brick_disp.exr", "brick_disp.png", "wood_normal.png"]
    found = find_material(zipped(here / "a.zip", dict.fromkeys(names, b"")), {})
    assert [member.name for member in found.maps.values()] == names[:2]
    assert found.verdicts["wood_normal.png"] == "passed over: of another material"


def test_a_highlight_does_not_turn_a_grey_colour_map_into_heights(here):
    light = np.full((40, 40, 3), 0.2159)
    light[0, 0] = 1.3
    write_exr("concrete.exr", RGB=light)
    pixels = read_exemplar("concrete.exr", ExemplarSettings()).pixels
    assert pixels.median().item() == pytest.approx(128 / 255, abs=LEVEL)


def bright_colours(exposure=1):
    light = exposure * np.random.default_rng(0).uniform(0.05, 0.5, (48, 48, 3))
    light[20:24, 20:24] *= np.geomspace(2, 200, 16).reshape(4, 4, 1)
    return light.astype(np.float32)


@pytest.mark.parametrize("exposure", [1, 30])
@pytest.mark.parametrize("between", [".exr", ".tif"])
def test_colours_brighter_than_white_keep_their_values(exposure, between, here):
    write_exr("lava.exr", RGB=(light := bright_colours(exposure)))
    fastgen.prepare("lava.exr", f"a{between}")
    fastgen.prepare(f"a{between}", "b.exr")
    assert read_levels("b.exr", colour=False).array == pytest.approx(light, rel=1e-3)


def test_a_model_draws_its_highlights_and_shows_the_same_mid_tones(here):
    write_exr("lava.exr", RGB=(light := bright_colours()))
    fastgen.train("lava.exr", "lava.safetensors", model="mosaic", steps=1)
    for name in ("a.exr", "a.png"):
        fastgen.load("lava.safetensors").write(name, 192)
    drawn, shown = (read_levels(name, colour=False).array for name in ("a.exr", "a.png"))
    assert drawn.max() == pytest.approx(light.max(), rel=0.01)
    (baked,) = fastgen.load("lava.safetensors").write("b.exr", 192, engine="godot")
    assert read_levels(baked, colour=False).array == pytest.approx(drawn, rel=0.01)
    assert srgb.to_light(shown / 65535)[drawn < 0.5] == pytest.approx(drawn[drawn < 0.5], abs=1e-3)


def test_sources_of_other_brightness_keep_their_values_side_by_side(here):
    write_exr("lava.exr", RGB=bright_colours())
    lava, plain = read_exemplar("lava.exr", ExemplarSettings()), read()
    maps = common_maps([plain.maps, lava.maps])
    pixels = conformed(plain.pixels.numpy(), plain.maps, maps)
    assert maps[0].highlights == lava.maps[0].highlights
    assert maps[0].highlights.unfolded(pixels) == pytest.approx(plain.pixels.numpy(), abs=1e-5)


def test_every_map_of_a_rich_material_is_kept_or_it_is_refused(here):
    kinds = "roughness height opacity metallic ao emission specular translucency bump cavity fuzz"
    kinds = [
        *kinds.split(),
        "subsurface_color",
        "sheen_roughness",
        "clearcoat_roughness",
        "bent_normal",
    ]
    (here / "m").mkdir()
    image(COLOUR).save("m/m_color.png")
    for level, kind in enumerate(kinds, 1):
        Image.new("L", (48, 48), 10 * level).save(f"m/m_{kind}.png")
    texture = fastgen.train("m", material=True, model="mosaic", steps=1)
    assert list(texture.maps) == ["colour", *kinds]
    assert (255 * texture.array(8)[0, 0, 3:]).round().tolist() == list(range(10, 160, 10))
    image(DX).save("m/m_normal.png")
    with pytest.raises(SettingsError, match=r"at most 15 maps.*has 16; leave some out"):
        fastgen.prepare("m", "a.png", material=True)


@pytest.fixture
def folder(here):
    (folder := here / "Wall_1K").mkdir()
    image(COLOUR).save(folder / "Wall_Color.png")
    image(DX).save(folder / "Wall_NormalDX.png")
    write_exr(folder / "Wall_Displacement.exr", RGB=np.dstack([5 * HEIGHT] * 3))
    return folder


@pytest.mark.parametrize("as_zip", [False, True])
def test_a_material_trains_in_one_command(as_zip, folder, here, capsys):
    contents = {f"../{path.name}": path.read_bytes() for path in folder.iterdir()}
    source = [zipped(here / "Wall_1K.zip", contents)] if as_zip else [folder, "--material"]
    assert run("train", *source, "--steps", 1, *TINY_FLAGS) == 0
    assert "Wall_Displacement.exr  height\n" in capsys.readouterr().err
    colour, normal, height = fastgen.load("Wall_1K.safetensors").info()["maps"]
    assert (colour["channels"], normal["normals"], height["channels"]) == (3, "dx", 1)
    assert height["value_range"] == pytest.approx((5 * HEIGHT.min(), 5 * HEIGHT.max()))
    assert not list(here.parent.glob("Wall_*"))


def test_a_plain_folder_trains_each_picture_with_a_hint(folder, capsys):
    assert run("train", folder, "-o", "out", "--steps", 1, *TINY_FLAGS) == 0
    printed = capsys.readouterr()
    assert "--material" in printed.err
    assert len(printed.out.splitlines()) == 3


def test_bad_archives(here, capsys, monkeypatch):
    whole = zipped(here / "a.zip", {"a_color.png": bytes(2000), "a.txt": b""})
    (here / "cut.zip").write_bytes(whole.read_bytes()[:60])
    assert "truncated or damaged" in refused(capsys, "train", "cut.zip")
    assert "named like a colour" in refused(capsys, "train", zipped("b.zip", {"a.txt": b""}))
    assert "a_color.png in a.zip: not a picture" in refused(capsys, "train", "a.zip")
    monkeypatch.setattr(archive, "MAX_MEMBER_BYTES", 1000)
    assert "unpacks to over the limit" in refused(capsys, "train", "a.zip")
    monkeypatch.setattr(archive, "MAX_FILES", 1)
    assert "limit of 1 files" in refused(capsys, "train", "a.zip")


def test_every_listed_name_is_known():
    unknown = [w for kind, words in KINDS.items() for w in words.split() if kind_of(w) != kind]
    assert unknown == []
