"""What files and their channels are taken to mean."""

import json

import numpy as np
import pytest
import tifffile
import torch
from helpers import LEVEL, chw, noise_picture, run
from PIL import Image

import fastgen
from fastgen.errors import FileError, SettingsError
from fastgen.export.engines.engines import ENGINES
from fastgen.export.engines.packing import packed_for
from fastgen.images import names
from fastgen.images.normals import convention_shown
from fastgen.images.read import read_pixels
from fastgen.learn.exemplar.exemplar import ExemplarSettings, read_exemplar
from fastgen.learn.exemplar.material import find_material
from fastgen.learn.exemplar.tiling import edges_meet
from fastgen.learn.lattice.search import find_lattice

pytestmark = pytest.mark.usefixtures("here")

COLOURS, HEIGHTS, OTHER = noise_picture(64, 64), *(noise_picture(64, 64, 1, s, 4) for s in (1, 2))
DOWN, ACROSS = (8 * one for one in np.gradient(HEIGHTS, axis=(0, 1)))
NORMALS = np.dstack([-ACROSS, DOWN, np.ones_like(DOWN)])
NORMALS = 0.5 + 0.5 * NORMALS / np.linalg.norm(NORMALS, axis=2, keepdims=True)


def save(name, *parts):
    Image.fromarray(np.rint(255 * np.dstack(parts)).astype(np.uint8).squeeze()).save(name)


def material(folder):
    colour, *others = find_material(folder, {}).maps.items()
    return read_exemplar(colour[1], ExemplarSettings(), dict(others), grey_as_one=True)


def baked(folder, engine="godot"):
    exemplar = material(folder)
    maps = [one.model_copy(update={"normals": "gl"}) for one in exemplar.maps]
    files = packed_for(ENGINES[engine], maps)
    return {file.slot: np.moveaxis(file.of(exemplar.pixels.numpy()), 0, 2) for file in files}


def wall(side, courses, bricks):
    y, x = np.mgrid[:side, :side]
    height, width = side // courses, side // bricks
    joints = (y % height < 1) | ((x + y // height % 2 * width // 2) % width < 1)
    return np.where(joints[..., None], 0.8, 0.25 + 0.1 * noise_picture(side, side, blur=0))


def mosaic(picture, **options):
    return fastgen.train(picture, model="mosaic", steps=1, progress=False, **options)


@pytest.mark.parametrize(
    ("colour", "normal", "third", "kind"),
    [
        ("W1_COL_2K_METALNESS", "W1_NRM_2K_METALNESS", "W1_METALNESS_2K_METALNESS", "metallic"),
        ("W1_COL_VAR1_3K_SPECULAR", "W1_NRM_3K_SPECULAR", "W1_REFL_3K_SPECULAR", "specular"),
        ("wall_albedo_final", "wall_normal_v2", "wall_height2", "height"),
        ("wall_diffuseOriginal", "wall_normal", "wall_ao", "ao"),
        ("WallBaseMap", "WallNormalMap", "WallMaskMap", "mask_map"),
        ("rusty_metal_diff.1001", "rusty_metal_nor_gl.1001", "rusty_metal_rough.1001", "roughness"),
        ("rock_alb_ht", "rock_nrm_rgh", "rock_ao", "ao"),
    ],
)
def test_words_after_a_maps_name(colour, normal, third, kind):
    found = names.meanings({stem: stem for stem in (colour, normal, third)})
    assert [one.kind for one in found.values()] == ["colour", "normal", kind]
    assert len({one.material for one in found.values()}) == 1


def test_an_odd_ending_yields_to_a_plain_name():
    stems = "rusty_metal_color", "rusty_metal_normal", "rusty_metal_normal_old", "rusty_metal_ball"
    assert list(names.meanings({stem: stem for stem in stems}).values())[2:] == [None, None]


@pytest.mark.parametrize("name", ["metal_smoothness", "MetallicGloss", "metalgloss", "metallic"])
def test_smoothness_in_a_metals_alpha(name, here):
    save("a_color.png", COLOURS)
    save(f"a_{name}.png", *[OTHER] * 3, HEIGHTS)
    assert abs(baked(here)["surface"][..., 1:] - np.dstack([1 - HEIGHTS, OTHER])).max() <= LEVEL


@pytest.mark.parametrize("stored", [HEIGHTS, 1 - HEIGHTS])
@pytest.mark.parametrize(("witness", "pixels"), [("normal", NORMALS), ("ao", HEIGHTS**2)])
def test_other_maps_say_which_way_a_depth_goes(stored, witness, pixels, here):
    save("a_color.png", COLOURS)
    save("a_depth.png", stored)
    save(f"a_{witness}.png", pixels)
    assert abs(baked(here)["height"] - HEIGHTS).max() <= LEVEL


def test_a_depth_without_witnesses_must_be_called_a_height(here):
    save("a_color.png", COLOURS)
    save("a_depth.png", HEIGHTS)
    with pytest.raises(FileError, match="high or deep in a_depth"):
        material(here)
    named = read_exemplar("a_color.png", ExemplarSettings(), {"height": "a_depth.png"})
    assert abs(named.pixels[3:] - chw(HEIGHTS)).max() <= LEVEL


def test_faint_slopes_tell_the_convention_of_a_large_map():
    normals = np.tile(NORMALS * (1, -1, 1) + (0, 1, 0), (8, 8, 1)).transpose(2, 0, 1)
    grain = np.random.default_rng(0).normal(0, 0.13, normals.shape)
    assert convention_shown(normals + grain) == "dx"
    assert convention_shown(0.5 + grain) is None


@pytest.mark.parametrize("colour", ["alb_ht", "BaseColorHeight", "albedo"])
def test_data_in_alpha_is_no_opacity(colour, here):
    save(f"a_{colour}.png", COLOURS, HEIGHTS)
    save("a_normal_roughness.png", NORMALS[..., :2], 0.6 + 0.4 * OTHER, OTHER)
    files = baked(here)
    assert files["colour"].shape[2] == 3
    assert abs(files["height"] - HEIGHTS).max() <= LEVEL
    assert abs(files["surface"][..., 1:2] - OTHER).max() <= LEVEL
    assert abs(files["normal"] - NORMALS).max() <= 2 * LEVEL  # its blue held something else too


def test_a_veil_stays_an_opacity(here):
    save("a_albedo.png", COLOURS, OTHER)
    save("a_normal.png", NORMALS)
    assert baked(here)["colour"].shape[2] == 4


@pytest.mark.parametrize("kind", [np.int16, np.int32])
def test_signed_heights_keep_their_range(kind):
    tifffile.imwrite("land.tif", np.linspace(-400, 500, 64**2).reshape(64, 64).astype(kind))
    assert read_exemplar("land.tif", ExemplarSettings()).maps[0].value_range == (-400, 500)


@pytest.fixture(scope="module")
def texture():
    maps = {"normal": NORMALS, "roughness": OTHER, "metallic": HEIGHTS, "height": HEIGHTS}
    return mosaic(COLOURS, maps=maps | {"emission": COLOURS})


@pytest.mark.parametrize("engine", ENGINES)
def test_what_is_baked_is_read_back(engine, texture, here):
    for name in (engine, "godot"):
        texture.write(f"{name}/wall.png", 64, engine=name)
    files = baked(here / engine)
    for slot, ending in ENGINES["godot"].names.items():
        if (engine, slot) != ("unreal", "normal"):  # `baked` takes all normals for OpenGL's
            wanted = np.atleast_3d(Image.open(f"godot/wall_{ending}.png")) / 255
            assert abs(files[slot] - wanted).max() <= 2 * LEVEL, slot
    assert material(here / engine).maps[1].normals == ENGINES[engine].normals


@pytest.mark.parametrize(
    ("picture", "mode", "enlarging"),
    [
        (np.dstack([COLOURS, HEIGHTS > 0.5]), "MASK", 9729),
        (np.dstack([COLOURS, HEIGHTS]), "BLEND", 9729),
        (np.rint(2 * COLOURS) / 2, None, 9728),
        (0.5 + 0.1 * OTHER, None, 9729),
    ],
)
def test_a_glb_masks_cut_outs_and_keeps_pixel_art_sharp(picture, mode, enlarging, here):
    content = mosaic(picture).write("a.glb", 64)[0].read_bytes()
    document = json.loads(content[20 : 20 + int.from_bytes(content[12:16], "little")])
    assert document["materials"][0].get("alphaMode") == mode
    assert document["samplers"][0]["magFilter"] == enlarging


@pytest.mark.parametrize(("side", "courses", "bricks"), [(16, 4, 2), (32, 4, 2), (24, 4, 3)])
def test_a_small_wall_keeps_its_courses(side, courses, bricks):
    joints = mosaic(wall(side, courses, bricks)).array(96)[..., 0] > 0.6
    assert joints.all(1).mean() == pytest.approx(courses / side, abs=0.011)


def test_small_noise_has_no_lattice():
    pictures = (noise_picture(32, 32, seed=n, blur=(0.5, 1, 2, 3)[n % 4]) for n in range(16))
    assert not any(find_lattice(one.transpose(2, 0, 1)) for one in pictures)


def test_small_pixel_art_keeps_its_pixels_and_still_varies():
    art = np.random.default_rng(0).integers(0, 3, (8, 8, 3)) / 2
    save("art.png", art)
    assert run("prepare", "art.png", "-o", "seen.png") == 0
    assert np.array_equal(Image.open("seen.png"), Image.open("art.png"))
    drawn = (texture := mosaic("art.png")).array(96)
    assert {*map(tuple, np.rint(2 * drawn).reshape(-1, 3))} <= {*map(tuple, 2 * art.reshape(-1, 3))}
    assert not np.array_equal(drawn[:, 8:], drawn[:, :-8])
    assert texture.info()["contains_exemplar"] == list(art.shape[1::-1])


def test_a_line_along_the_border_is_no_seam():
    framed = np.pad(0.3 + 0.1 * COLOURS[2:, 2:], ((2, 0), (2, 0), (0, 0)), constant_values=0.9)
    assert edges_meet(chw(framed)) == edges_meet(chw(wall(64, 4, 2))) == (True, True)
    assert edges_meet(chw(noise_picture(99, 99, blur=3)[:64, :64])) == (False, False)
    assert not edges_meet(torch.linspace(0, 1, 64).expand(3, 64, 64))[0]


def test_a_mosaic_judges_its_edges_outside_the_mask(here):
    stain = np.pad(np.ones((40, 10), bool), ((12, 12), (0, 54)))
    stained = np.where(stain[..., None], (1, 0, 1), noise_picture(64, 64, blur=2.5))
    assert mosaic(stained, ignore=stain)._manifest.mosaic.tiles


def test_a_large_mosaic_held_as_whole_numbers_is_the_same(monkeypatch, here):
    save("a_color.png", COLOURS, HEIGHTS > 0.3)
    save("a_normal.png", NORMALS)
    Image.fromarray(np.uint16(65535 * (1 - HEIGHTS[..., 0]))).save("a_depth.png")
    options = {"material": True, "even_light": True, "ignore": np.uint8(255 * (OTHER > 0.8))}
    usual = mosaic(here, settings={"exemplar.size": 32}, **options)._source
    monkeypatch.setattr("fastgen.learn.exemplar.exemplar.SMALL_AREA", 0)
    compact = mosaic(here, output="m", settings={"exemplar.size": 32}, **options)._source
    assert abs(compact.pixels.astype(int) - usual.pixels).max() <= 257
    assert np.array_equal(fastgen.load("m")._source.pixels, compact.pixels)
    saved = read_pixels("runs/m/prepared/exemplar_height.png", colour=False)[0]
    assert abs(saved - compact.pixels[..., -1] / 65535).max() < 1e-6


def test_a_mosaic_over_the_limit_is_refused_before_its_maps_are_read(monkeypatch):
    monkeypatch.setattr("fastgen.learn.exemplar.compact.MAX_BYTES", 4 * 64**2)
    with pytest.raises(SettingsError, match="lower --resolution"):
        mosaic(COLOURS, maps={"ao": "missing.png", "height": "missing.png"})
