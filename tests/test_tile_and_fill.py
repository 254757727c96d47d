"""Making a photograph tile, filling its holes, and extending it."""

import numpy as np
import pytest
from helpers import EXEMPLARS, RGB, lattice_picture, noise_picture, refused, run
from PIL import Image
from scipy import ndimage
from stones import broken_share, on_the_joints, stones

import fastgen
from fastgen.draw.canvas.atlas import Picture
from fastgen.draw.canvas.tiling import fitted
from fastgen.model.lattice import Lattice

STONES = stones()
BRICKS = (lattice_picture([(20, 0), (0, 12)], 240).transpose(1, 2, 0).clip(0, 1) * 255).astype("u1")
HOLE = np.hypot(*np.indices((256, 256)) - 128) < 45


def read(path):
    return np.array(Image.open(path))


def save(path, picture):
    Image.fromarray(picture).save(path)


def off_the_lattice(picture, shift=0):
    """The mean error beside the bricks as they would go on."""
    y, x = np.indices(picture.shape[:2]) - shift
    return abs(picture.reshape(*y.shape, -1)[..., 0] - BRICKS[y % 12, x % 20, 0].astype(int)).mean()


def test_a_tile_keeps_most_pixels_and_its_maps_aligned(here):
    save("p.png", STONES)
    save("n.png", STONES // 2 + np.array([64, 64, 128], np.uint8))
    assert run("tile", "p.png", "--map", "normal=n.png", "-o", "t.png") == 0
    tile, normals = read("t.png"), read("t_normal.png")
    same = (tile == STONES).all(2)
    assert same.mean() >= 0.6
    assert (normals == read("n.png"))[ndimage.binary_erosion(same, iterations=2)].mean() > 0.99
    assert abs(normals - (tile // 2 + [64, 64, 128])).mean() < 0.5
    assert broken_share(*on_the_joints(STONES)) > 0.7
    other = read(*fastgen.tile("p.png", "other.png", seed=1))  # a joint meets only twenty stones
    assert np.mean([broken_share(*on_the_joints(one)) for one in (tile, other)]) < 0.3


def test_one_axis_leaves_the_other_edges_and_the_seed_decides(here):
    picture = (255 * noise_picture(120, 120)[:80, :90]).astype(np.uint8)
    a, b, again = (read(*fastgen.tile(picture, "t.png", tile_axis="x", seed=n)) for n in (0, 1, 0))
    assert np.array_equal(a[:, 20:-20], picture[:, 20:-20])
    steps = abs(a - np.roll(a, 1, 1).astype(int)).mean((0, 2))
    assert steps[0] < 1.4 * steps.mean()
    assert np.array_equal(a, again)
    assert not np.array_equal(a, b)


def test_the_seam_is_not_merely_moved(here):
    """In these rows the rock is dark on the right and light on the left."""

    def largest_step(path):
        shades = np.roll(read(path)[20:84].mean((0, 2)), 12)[:24]
        return abs(np.diff(shades)).max()

    rock = EXEMPLARS / "rock.png"
    assert largest_step(*fastgen.tile(rock, "t.png", tile_axis="x")) < 0.5 * largest_step(rock)


@pytest.mark.parametrize("picture", [(255 * noise_picture(70, 101)).astype(np.uint8), BRICKS])
def test_a_picture_that_tiles_comes_back_unchanged(picture, here):
    assert np.array_equal(np.atleast_3d(read(*fastgen.tile(picture, "t.png"))), picture)


def test_a_lattice_is_cropped_or_stretched_to_close(here, capsys):
    save("long.png", BRICKS[:125, :146])
    assert run("tile", "long.png", "-o", "t.png") == 0
    assert "Cropped from 146x125 to 140x120" in capsys.readouterr().err
    assert off_the_lattice(np.tile(read("t.png"), (2, 2, 1))) < 10
    save("short.png", BRICKS[:120, :157])
    assert run("tile", "short.png", "-o", "t.png") == 0
    assert "Stretched or sheared by 1.9%" in capsys.readouterr().err
    spectrum = abs(np.fft.rfft(read("t.png").mean((0, 2))))
    assert read("t.png").shape[:2] == (120, 157)
    assert spectrum[8] > 10 * max(spectrum[7], spectrum[9])


@pytest.mark.parametrize(("sharp", "stretched"), [(False, False), (True, True)])
def test_a_step_that_would_not_show_is_worth_no_stretch(sharp, stretched):
    """The picture lacks 2 of a period's 64 rows. That moves a wave by 11 degrees."""
    wave = np.cos(2 * np.pi * np.indices((254, 64, 3))[0] / 64)
    pixels = (255 * (wave > 0.99) if sharp else 127 + 100 * wave).astype(np.uint8)
    picture = Picture(pixels, RGB, 0, lattice=Lattice.from_frequencies(np.array([[0, 1 / 64]])))
    assert (fitted(picture, (True, True))[0].pixels is not pixels) == stretched


def test_a_hole_is_filled_from_the_rest_and_far_pixels_stay(here):
    stained = np.where(HOLE[..., None], np.array([255, 0, 255], np.uint8), STONES)
    filled = read(*fastgen.fill(stained, "f.png", mask=HOLE.astype(float)))
    assert filled[..., 1].min() > 0
    assert ndimage.distance_transform_edt(~HOLE)[(filled != stained).any(2)].max() <= 256 / 11
    assert broken_share(filled, HOLE) < 0.25


def test_a_lattice_goes_on_through_a_hole_and_beyond_the_edges(here):
    save("p.png", BRICKS[:131, :147])
    save("mask.png", np.pad(np.ones((25, 30), bool), ((20, 20), (22, 22))))  # of half the size
    assert run("fill", "p.png", "--mask", "mask.png", "--size", "247x231", "-o", "f.png") == 0
    assert off_the_lattice(read("f.png"), 50) < 10 < 0.5 * off_the_lattice(read("f.png"), 47)
    assert np.array_equal(
        read("f.png")[62:66, 75:170], BRICKS[12:16, 25:120]
    )  # 24 px from the hole


def test_a_spot_of_a_sample_is_redrawn_from_its_mosaic_with_its_maps(here):
    maps = {"height": STONES[..., 0]}
    fastgen.train(STONES, "m.safetensors", maps=maps, model="mosaic", steps=1).write(
        "s.png", 400, 300
    )
    spot = np.pad(HOLE[70:190, 70:190], ((20, 160), (250, 30)))
    save("mask.png", spot)
    assert run("fill", "s.png", "--mask", "mask.png", "--from", "m.safetensors", "-o", "f.png") == 0
    changed = (read("f.png") != read("s.png")).any(2)
    assert changed[spot].mean() > 0.7
    assert ndimage.distance_transform_edt(~spot)[changed].max() <= 256 / 11
    assert abs(read("f_height.png") - read("f.png")[..., 0].astype(int)).mean() < 0.5


def test_an_empty_mask_changes_nothing_and_says_so(here, capsys):
    save("p.png", STONES)
    save("mask.png", HOLE & False)
    assert run("fill", "p.png", "--mask", "mask.png", "-o", "f.png") == 0
    assert "the mask has no white" in capsys.readouterr().err
    assert np.array_equal(read("f.png"), STONES)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("fill p.png -o f.png", "nothing to fill"),
        ("fill p.png -o f.png --mask full.png", "leaves too little"),
        ("fill p.png -o f.png --mask wide.png", "not in shape"),
        ("fill p.png -o f.png --size 300x40", "fill only extends"),
        ("fill p.png -o f.png --size 300 --from gravel", "is a network"),
        ("fill p.png -o f.png --size 300 --from p.png --map height=p.png", "no height map"),
        ("fill p.png -o f.png --size 9000", "too large"),
        ("fill p.png -o p.png --size 300", "also an input"),
        ("tile p.png -o p.png", "also an input"),
        ("tile p.png -o f.xyz", "cannot tell a format"),
        ("tile p.png -o f.png --seed -1", "seed must be"),
        ("tile p.png -o f.png --normals dx", "needs a normal map"),
    ],
)
def test_bad_requests_are_refused_before_anything_is_written(words, cause, here, capsys):
    save("p.png", STONES[:64, :64])
    save("full.png", np.ones((64, 64), bool))
    save("wide.png", HOLE[100:140])
    assert cause in refused(capsys, *words.split())
    assert len(list(here.iterdir())) == 3
