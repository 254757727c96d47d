"""Deriving a material's maps from its colours."""

import runpy
import sys

import numpy as np
import pytest
from helpers import ROOT, TINY, noise_picture, refused, run
from PIL import Image
from scipy import ndimage
from stones import stones

import fastgen
from fastgen.learn.maps import relief
from fastgen.learn.maps.network import WEIGHTS, MapsNetwork

pytestmark = pytest.mark.usefixtures("here")

NAMES = "normal", "height", "roughness", "ao"
TILE = ndimage.gaussian_filter(np.random.default_rng(0).random((96, 128)), 2, mode="wrap")
TILE = (TILE - TILE.min()) / np.ptp(TILE)


def derived(picture, name="a.png", **options):
    maps = (np.array(Image.open(path)) for path in fastgen.maps(picture, name, **options))
    return [one / (255 if one.dtype == np.uint8 else 65535) for one in maps]


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


def test_a_wave_by_hand():
    y, x = np.indices((32, 64), np.float32) * np.float32(2 * np.pi / 16)
    slopes = np.stack([np.cos(x), 0 * y])
    heights, own = relief.integrated(slopes + np.stack([np.sin(y), 0 * y]), side=3200)  # a curl
    assert np.allclose(heights, 16 / (2 * np.pi) * np.sin(x), atol=2e-3)
    assert np.allclose(own, slopes, atol=1e-3)
    assert np.allclose(relief.integrated(slopes, side=32)[1], slopes / 2, atol=1e-3)
    rising = np.ones((2, 1, 1), np.float32)  # right and down
    assert np.allclose(2 * relief.normals_of(rising).ravel() - 1, np.array([-1, 1, 1]) / 3**0.5)
    assert np.allclose(relief.slopes_in(relief.normals_of(rising), "gl"), rising)
    shade = relief.occlusion_of(heights)
    assert shade[0, 4] == 1 and shade[0, 12] < 0.7


@pytest.mark.parametrize("mortar", [25, 235])
def test_mortar_is_low_whether_dark_or_light_and_a_dark_stone_is_no_dent(mortar):
    picture = stones(256, 6).astype(float)
    joints = ndimage.binary_dilation(picture.max(2) < 60)
    shades = 0.75 * picture.mean(2)
    grey = ndimage.gaussian_filter(np.where(joints, mortar, shades), 0.7)
    grey = grey * (0.9 + 0.2 * noise_picture(256, 256, 1, blur=0.7)[..., 0])
    _, _, height, _, occlusion = derived(np.uint8(grey.clip(0, 255)))
    middles = ndimage.distance_transform_edt(~joints) > 8
    assert height[joints].mean() < height[middles].mean() - 0.2
    assert occlusion[joints].mean() < occlusion[middles].mean()
    darker = shades < np.median(shades[middles])
    assert abs(height[middles & darker].mean() - height[middles & ~darker].mean()) < 0.08


def test_the_maps_agree_tile_and_have_no_checkerboard():
    colour, normal, height, *rest = derived(TILE)
    assert np.allclose(colour, TILE, atol=1 / 255)
    down, across = np.gradient(height)
    assert min(correlation(-across, normal[..., 0]), correlation(down, normal[..., 1])) > 0.9
    for one, rolled in zip(
        (normal, height, *rest), derived(np.roll(TILE, 32, (0, 1)))[1:], strict=True
    ):
        assert abs(np.roll(one, 32, (0, 1)) - rolled).max() < 0.03
    assert np.ptp(normal.reshape(48, 2, 64, 2, 3).mean((0, 2)), (0, 1)).max() < 1 / 255


def test_relief_and_the_convention():
    plain, deep = derived(TILE)[1], derived(TILE, "b.png", relief=2, normals="dx")[1]
    slopes = [relief.slopes_in(n.transpose(2, 0, 1), c) for n, c in ((plain, "gl"), (deep, "dx"))]
    assert abs(2 * slopes[0] - slopes[1]).mean() < 0.02 < slopes[0].std()


def test_a_larger_picture_gets_the_same_shapes(monkeypatch):
    monkeypatch.setattr("fastgen.learn.maps.derive.SIDE", 128)
    picture = Image.open(ROOT / "docs/exemplars/paving.png")
    small, large = derived(picture.reduce(2))[2], derived(picture, "b.png")[2]
    assert correlation(small, large.reshape(128, 2, 128, 2).mean((1, 3))) > 0.97


@pytest.mark.parametrize("given", ["normal_dx", "height", "orm"])
def test_maps_that_are_there_are_kept_and_followed(given, here):
    heights = 12 * np.roll(TILE, 40, 0).astype(np.float32)
    normals = relief.normals_of(relief.slopes_of(heights)).transpose(1, 2, 0)
    own = {"normal_dx": normals * (1, -1, 1) + (0, 1, 0), "height": heights / 12, "orm": normals}
    paths = fastgen.maps(TILE, "a.png", maps={given: np.uint8(255 * own[given])})
    maps = {path.stem[2:]: np.array(Image.open(path)) for path in paths[1:]}
    assert np.array_equal(maps.pop(given), np.uint8(255 * own[given]))
    assert len(maps) == (2 if given == "orm" else 3)
    if given == "height":
        assert correlation(maps["normal"][..., :2], normals[..., :2]) > 0.95
    if given == "normal_dx":
        assert correlation(maps["height"], heights) > 0.8


def test_heights_from_given_normals_need_no_network(monkeypatch):
    monkeypatch.delattr(MapsNetwork, "read")
    normals = relief.normals_of(relief.slopes_of(12 * TILE)).transpose(1, 2, 0)
    height = derived(TILE, maps={"normal": normals, "roughness": TILE})[3]
    assert correlation(height, TILE) > 0.8


@pytest.mark.parametrize("shape", [(8, 8), (40, 700), (50, 50, 4)])
def test_a_flat_picture_is_flat(shape):
    _, normal, height, roughness, occlusion = derived(np.full(shape, 0.6))
    assert normal.shape[:2] == shape[:2] and abs(normal - (0.5, 0.5, 1)).max() < 0.01
    assert abs(height - 0.5).max() < 0.1 and np.ptp(roughness) < 0.1 and occlusion.min() > 0.98


def test_hidden_colours_do_not_count():
    pictures = [np.dstack([TILE] * 3 + [np.ones_like(TILE)]) for _ in range(2)]
    pictures[0][30:60, 40:90], pictures[1][30:60, 40:90] = 0, (1, 0, 1, 0)
    first, second = (derived(one)[1] for one in pictures)
    assert abs(first - second)[pictures[0][..., 3] > 0].max() < 0.02
    with pytest.raises(fastgen.FastgenError, match="transparent"):
        derived(pictures[0] * (1, 1, 1, 0))


def test_other_commands_derive_them_too(here, capsys):
    (here / "in").mkdir()
    Image.fromarray(np.uint8(255 * TILE[:64, :64])).save("in/p.png")
    Image.new("RGB", (48, 48), "red").save("g.png")
    commands = (
        "prepare in/p.png",
        "tile in/p.png",
        "fill in/p.png --size 72",
        "paint g.png --use red=in/p.png",
    )
    for command in commands:
        assert run(*command.split(), "--derive-maps", "-o", f"{command[:4]}.png") == 0
        assert all((here / f"{command[:4]}_{name}.png").exists() for name in NAMES)
    assert (
        run("maps", "in", "-o", "out", "--for", "unreal")
        == run("maps", "in/p.png", "-o", "w.glb")
        == 0
    )
    assert (here / "out/T_p_ORM.png").exists()
    options = {"derive_maps": True, "relief": 2, "steps": 1, "settings": TINY}
    assert list(fastgen.train("in/p.png", "m.safetensors", **options).maps)[1:] == list(NAMES)
    capsys.readouterr()
    assert "derive_maps" in refused(capsys, "prepare", "in/p.png", "-o", "x.png", "--relief", 2)
    assert "relief" in refused(capsys, "maps", "in/p.png", "-o", "x.png", "--relief", "nan")


@pytest.mark.filterwarnings(
    "ignore:.*LeafSpec", "ignore:.*logging interval", "ignore:Checkpoint dir"
)
def test_anyone_can_train_it(here, monkeypatch, capsys):
    normals = relief.normals_of(relief.slopes_of(12 * TILE)).transpose(1, 2, 0)
    for name in "abcdef":
        (here / "all" / name).mkdir(parents=True)
        for kind, pixels in {"color": TILE, "normal": normals, "roughness": TILE}.items():
            Image.fromarray(np.uint8(255 * pixels)).save(f"all/{name}/{kind}.png")
    monkeypatch.syspath_prepend(ROOT / "scripts")
    monkeypatch.setattr("maps_crops.CROP", 32)
    monkeypatch.setattr("fastgen.core.allocator.keep_freed_memory", lambda: None)
    monkeypatch.setattr(sys, "argv", ["", "all", "-o", "w.safetensors", "--steps", "3"])
    runpy.run_path(str(ROOT / "scripts/train_maps.py"), run_name="__main__")
    assert "Learned from 5 materials, and held out 1." in capsys.readouterr().out
    assert MapsNetwork.read(here / "w.safetensors").last.weight.any()
    assert WEIGHTS.stat().st_size < 4e6
