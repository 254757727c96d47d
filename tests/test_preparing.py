"""A slanted, unevenly lit photograph with a foot in it becomes a clean exemplar."""

import numpy as np
import pytest
import torch
import torch.nn.functional as F
from helpers import TINY_FLAGS, chw, noise_picture, run
from PIL import Image
from scipy import ndimage
from test_materials import COLOUR, HEIGHT, image, normals_of

import fastgen
from fastgen.errors import FileError
from fastgen.learn.exemplar.exemplar import ExemplarSettings, read_exemplar
from fastgen.learn.exemplar.pictures import read_picture

MAGENTA = (1.0, 0.0, 1.0)
CLEAN = 0.3 + 0.3 * noise_picture(128, 192, blur=3)
Y, X = np.meshgrid(np.linspace(-1, 1, 128), np.linspace(-1, 1, 192), indexing="ij")
FOOT = np.hypot(X - 0.5, Y - 0.6) < 0.4


def prepared(picture, maps=None, ignore=None, **settings):
    return read_exemplar(picture, ExemplarSettings.parse(settings), maps, ignore=ignore)


def photographed(pitch, yaw):
    """CLEAN on magenta in a picture of 400 x 300, and its corners there."""
    (a, b), (c, d) = ((np.cos(angle), np.sin(angle)) for angle in (pitch, yaw))
    turn = np.array([[1, 0, 0], [0, a, b], [0, -b, a]]) @ [[c, 0, d], [0, 1, 0], [-d, 0, c]]
    pose = np.column_stack([turn[:, :2], turn @ (-96, -64, 0) + (0, 0, 250)])
    camera = np.array([[300, 0, 200], [0, 300, 150], [0, 0, 1]]) @ pose
    y, x = np.indices((300, 400)) + 0.5
    u, v, w = np.tensordot(np.linalg.inv(camera), [x, y, np.ones_like(x)], 1)
    channels = [
        ndimage.map_coordinates(
            one, [v / w - 0.5, u / w - 0.5], order=1, mode="grid-constant", cval=c
        )
        for one, c in zip(CLEAN.transpose(2, 0, 1), MAGENTA, strict=True)
    ]
    corners = camera @ [[0, 192, 192, 0], [0, 0, 128, 128], [1, 1, 1, 1]]
    return np.dstack(channels), (corners[:2] / corners[2]).T


@pytest.mark.parametrize(("pitch", "yaw"), [(0.7, 0), (0.5, 0.4)])
@pytest.mark.parametrize("resolution", ["full", 32])
def test_corners_are_straightened_in_every_map_and_hold_no_background(pitch, yaw, resolution):
    photo, corners = photographed(pitch, yaw)
    twice = photo[..., 1].repeat(2, 0).repeat(2, 1)
    pixels = prepared(photo, {"height": twice}, corners=corners, resolution=resolution).pixels
    assert pixels.shape[2] / pixels.shape[1] == pytest.approx(1.5, abs=0.02)
    wanted = F.interpolate(chw(CLEAN)[None], pixels.shape[1:], mode="bicubic", antialias=True)[0]
    inside = slice(len(wanted[0]) // 10, -len(wanted[0]) // 10)
    assert (pixels - wanted[[0, 1, 2, 1]])[:, inside, inside].abs().mean() < 0.005
    assert pixels[1].min() > 0.28


def test_upright_corners_are_a_plain_crop():
    pixels = prepared(CLEAN, corners="10,20,74,20,74,60,10,60").pixels
    assert (pixels - chw(CLEAN[20:60, 10:74])).abs().max() < 1e-5
    square = prepared(CLEAN, corners="10,20,74,20,74,60,10,60", aspect=1).pixels
    assert square.shape == (3, 51, 51)


@pytest.mark.parametrize("green_up", [True, False])
def test_normals_turn_with_their_picture(green_up):
    maps = {"normal": normals_of(HEIGHT, green_up)}
    pixels = prepared(COLOUR, maps, corners=[48, 0, 48, 48, 0, 48, 0, 0]).pixels
    assert (pixels[3:] - chw(normals_of(np.rot90(HEIGHT), green_up))).abs().max() < 1e-4


def patchiness(pixels):
    return F.avg_pool2d(pixels, 16, 8).flatten(1).var(1).sum().sqrt()


@pytest.mark.parametrize("light", [1 + 0.45 * X, 1.2 - 0.3 * (X**2 + Y**2), 1 + 0 * X])
def test_even_light_leaves_the_texture_its_own_patches(light):
    lit = CLEAN * light[..., None]
    pixels = prepared(lit, {"height": lit[..., 0]}, even_light=True).pixels
    clean = chw(CLEAN) * pixels[:3].mean() / CLEAN.mean()
    assert patchiness(pixels[:3]) / patchiness(clean) == pytest.approx(1, abs=0.1)
    assert (pixels[:3] - clean).abs().mean() < 0.01
    assert torch.equal(pixels[3], chw(lit)[0])


@pytest.mark.parametrize(("slope", "even_light"), [(0.45, False), (0.45, True), (0.05, False)])
def test_only_uneven_light_that_stays_is_pointed_out(slope, even_light, here, caplog):
    caplog.set_level("INFO", "fastgen")
    fastgen.prepare(CLEAN * (1 + slope * X[..., None]), "a.png", even_light=even_light)
    assert ("--even-light" in caplog.text) == (slope > 0.1 and not even_light)


@pytest.mark.parametrize(
    "settings",
    [{}, {"size": 64}, {"even_light": True}, {"corners": "9,4,190,0,185,126,0,120"}],
    ids=str,
)
def test_nothing_of_what_is_ignored_gets_through(settings):
    one, other = (
        prepared(np.where(FOOT[..., None], foot, CLEAN), ignore=FOOT, **settings)
        for foot in (MAGENTA, (0, 1, 0))
    )
    assert (one.pixels - other.pixels).abs().max() < 0.002
    assert FOOT.mean() <= one.ignored.float().mean() < 1.8 * FOOT.mean()
    assert one.pixels[:, one.ignored].std() == pytest.approx(CLEAN.std(), rel=0.25)
    assert one.halved(1).ignored.shape == one.halved(1).pixels.shape[1:]


def test_a_mask_of_another_size_covers_all_that_it_marks():
    ignored = prepared(CLEAN, ignore=FOOT[::2, ::2]).ignored.numpy()
    assert ignored[FOOT].all()
    assert ignored.mean() < 1.6 * FOOT.mean()


def test_a_mask_must_leave_enough():
    with pytest.raises(FileError, match="too little"):
        prepared(CLEAN[:32, :32], ignore=np.pad(np.ones((26, 26)), 3))


def test_prepare_writes_what_a_run_learns_and_resuming_remembers_how(here, capsys):
    image(CLEAN).save("photo.png")
    Image.fromarray(FOOT).save("foot.png")
    flags = "--corners 9,4,190,0,185,126,0,120 --even-light --ignore foot.png --resolution 48"
    assert run("prepare", "photo.png", "-o", "a.png", *flags.split()) == 0
    assert capsys.readouterr().out == "a.png\na_ignored.png\n"
    assert run("train", "photo.png", "--steps", 1, *flags.split(), *TINY_FLAGS) == 0
    assert run("train", "photo.png", "--resume") == 0
    exemplar = prepared(
        "photo.png", **fastgen.load("photo.safetensors").info()["recipe"]["exemplar"]
    )
    assert exemplar.pixels.shape[1] == 48
    assert (read_picture("a.png") - exemplar.pixels).abs().max() < 0.003
    assert torch.equal(read_picture("a_ignored.png")[0] > 0, exemplar.ignored)
