"""Minimum cuts, and a mosaic's finite pictures: mended samples, joining tiles and trims."""

from itertools import product

import imagecodecs
import numpy as np
import pytest
from helpers import EXEMPLARS, lattice_picture, noise_picture, refused, run
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage
from scipy.spatial import cKDTree
from stones import broken_share, on_the_joints, stones

import fastgen
from fastgen.draw.canvas.canvas import DOWN, LEFT, RIGHT, UP
from fastgen.draw.canvas.min_cut import minimum_cut, scipy_cut
from fastgen.errors import SettingsError


def as_bytes(picture):
    return np.rint(255 * picture).astype(np.uint8)


def fit(picture, **options):
    return fastgen.train(picture, model="mosaic", steps=2, progress=False, **options)


@pytest.fixture(scope="module")
def paving():
    return fit(stones(176, 8))


def random_grid(seed, height, width):
    random = np.random.default_rng(seed)
    edges = random.integers(0, 100, (height, width, 4), np.int32)
    edges[:, -1, RIGHT] = edges[:, 0, LEFT] = edges[-1, :, DOWN] = edges[0, :, UP] = 0
    terminals = random.integers(-300, 300, (height, width), np.int32)
    return edges, terminals * (random.random(terminals.shape) < 0.5)


def cut_cost(edges, terminals, sink):
    across, down = sink[:, 1:] * 1 - sink[:, :-1], sink[1:] * 1 - sink[:-1]
    cost = edges[:, :-1, RIGHT][across > 0].sum() + edges[:, 1:, LEFT][across < 0].sum()
    cost += edges[:-1, :, DOWN][down > 0].sum() + edges[1:, :, UP][down < 0].sum()
    return cost + terminals[sink].sum()


@given(st.integers(0, 999), st.integers(1, 3), st.integers(1, 3))
def test_no_other_cut_is_cheaper(seed, height, width):
    grid, sink = random_grid(seed, height, width), minimum_cut(*random_grid(seed, height, width))
    sides = np.reshape(list(product([False, True], repeat=height * width)), (-1, height, width))
    assert cut_cost(*grid, sink) == min(cut_cost(*grid, side) for side in sides)


@given(st.integers(0, 999), st.integers(1, 30), st.integers(1, 30))
def test_the_kernel_cuts_as_scipy_does(seed, height, width):
    ours, theirs = (cut(*random_grid(seed, height, width)) for cut in (minimum_cut, scipy_cut))
    assert np.array_equal(ours, theirs)


def test_the_kernels_mend_as_numpy_does_on_any_number_of_threads(paving, monkeypatch):
    monkeypatch.setattr("fastgen.draw.canvas.patcher.MOST_OF_THE_EXEMPLAR", 0.15)
    monkeypatch.setattr("fastgen.draw.jit.threads.count", lambda: 3)
    fast = paving.positions(90, 50, tile=True, mend=True)
    monkeypatch.setattr("fastgen.draw.jit.threads.count", lambda: 1)
    monkeypatch.setattr("fastgen.draw.jit.compiler.usable", lambda: False)
    assert fast.equal(paving.positions(90, 50, tile=True, mend=True))


def test_mending_leaves_few_broken_stones_and_few_near_repeats(paving, tmp_path):
    def faults(mend):
        picture, where = paving.write(
            tmp_path / "a.png", 352, mend=mend, positions=tmp_path / "b.png"
        )
        x, y = imagecodecs.imread(where)[::4, ::4, :2].transpose(2, 0, 1).astype(int) // 4
        cells = np.stack([*np.indices(x.shape) * 4, (x + 64 * y) * 1000], 2).reshape(-1, 3)
        repeated = cKDTree(cells).query(cells, 2)[0][:, 1] < 88
        return broken_share(np.array(Image.open(picture))), repeated.mean()

    (broken, repeated), (still_broken, still_repeated) = faults(mend=False), faults(mend=True)
    assert broken > 0.25
    assert still_broken <= 0.03
    assert still_repeated < 0.5 * repeated


def test_a_written_picture_is_mended_unless_the_plane_is_asked_for(
    paving, here, monkeypatch, caplog
):
    paving.save("m.safetensors")
    plane, mended = (as_bytes(paving.array(64, mend=mend)) for mend in (False, True))
    assert not np.array_equal(plane, mended)
    assert np.array_equal(Image.open(*paving.write("a.png", 64)), mended)
    for flags, expected in {"": mended, "--no-mend": plane, "--origin 0,0": plane}.items():
        assert run("sample", "m.safetensors", "-o", "a.png", "--size", 64, *flags.split()) == 0
        assert np.array_equal(Image.open("a.png"), expected)
    assert imagecodecs.imread(*paving.write("a.png", 1, 2)).shape == (2, 1, 3)
    caplog.set_level("INFO", "fastgen")
    monkeypatch.setattr("fastgen.export.view.SLOW_CELLS", 63)
    assert "--no-mend" not in caplog.text
    assert np.array_equal(Image.open(*paving.write("a.png", 64)), mended)
    assert "--no-mend" in caplog.text
    monkeypatch.setattr("fastgen.export.view.MOST_CELLS", 63)
    assert np.array_equal(Image.open(*paving.write("a.png", 64)), plane)
    assert "too large to mend" in caplog.text


def test_no_slivers_are_left_in_the_mortar(paving):
    labels = ndimage.label(as_bytes(paving.array(240, seed=1, mend=True)).max(2) > 60)[0]
    inside = np.setdiff1d(labels, np.concatenate([labels[[0, -1]], labels[:, [0, -1]].T], None))
    assert (np.bincount(labels.ravel())[inside] < 40).mean() < 0.04


def test_a_picture_without_joints_gets_no_ruled_seams():
    texture = fit(np.array(Image.open(EXEMPLARS / "rock.png"))[:160, :160])
    offsets = texture.positions(240, mend=True).numpy() - np.indices((240, 240))[::-1]
    runs = []
    for turned in (offsets, offsets.transpose(0, 2, 1)):
        labels = ndimage.label(np.diff(turned, axis=1).any(0), [[0] * 3, [1] * 3, [0] * 3])[0]
        runs += list(np.bincount(labels.ravel())[1:])
    assert sum(run for run in runs if run >= 16) < 0.1 * sum(runs)


def test_mending_does_not_just_repeat_an_exemplar_that_tiles():
    noise = np.random.default_rng(0).random((48, 48, 3))
    texture = fit(ndimage.gaussian_filter(noise, (1.5, 1.5, 0), mode="wrap"))
    # One seed's share varies widely, and with the processor.
    at = np.stack([texture.positions(144, seed=seed, mend=True).numpy() for seed in range(5)])
    assert (at[..., 48:] == at[..., :-48]).all(1).mean() < 0.1


def test_a_mended_tile_closes_and_is_the_same_in_a_file(paving, here):
    paving.save("m.safetensors")
    flags = "--size", "170x141", "--seed", 3, "--tile", "--mend", "--origin", "1000000007,-3"
    assert run("sample", "m.safetensors", "-o", "a.png", *flags) == 0
    drawn = as_bytes(paving.array(170, 141, seed=3, tile=True, mend=True, origin=(10**9 + 7, -3)))
    assert np.array_equal(np.array(Image.open("a.png")), drawn)
    assert broken_share(*on_the_joints(drawn)) < 0.2


def test_mending_keeps_a_lattice_in_phase():
    vectors = [(20, 0), (0, 12)]
    texture = fit(lattice_picture(vectors, 150, noise=0.05).transpose(1, 2, 0).clip(0, 1))
    positions = texture.positions(150, origin=(10**6, 5), mend=True).numpy()
    phases = (positions - np.indices((150, 150))[::-1]).reshape(2, -1)
    assert len(np.unique(phases, axis=1).T) > 2
    assert (abs((phases - phases[:, :1] + [[10], [6]]) % [[20], [12]] - [[10], [6]]) <= 1).all()


def test_joining_tiles_meet_each_other_and_differ_inside(paving, here):
    paving.save("m.safetensors")
    assert (
        run("sample", "m.safetensors", "-o", "set/t.png", "--size", 160, "--count", 2, "--joining")
        == 0
    )
    a, b = (np.array(Image.open(f"set/t_{seed}.png")) for seed in range(2))
    floor = np.vstack([np.hstack(row) for row in ((a, b, b), (b, a, a), (b, b, a))])
    joints = np.zeros(floor.shape[:2], bool)
    joints[[159, 160, 319, 320]] = joints[:, [159, 160, 319, 320]] = True
    assert broken_share(floor, joints) < 0.15
    assert np.array_equal(a[[0, -1]], b[[0, -1]])
    assert np.array_equal(a[:, [0, -1]], b[:, [0, -1]])
    assert (a != b).any(2)[30:-30, 30:-30].mean() > 0.8


def test_joining_tiles_share_no_landmark():
    spots = (np.hypot(*(np.indices((96, 96)) % 24 - 12)) < 4) & (
        noise_picture(96, 96, 1, blur=8)[..., 0] > 0.4
    )
    texture = fit(
        0.3 + 0.2 * noise_picture(96, 96) + 0.5 * spots[..., None],
        settings={"generator.lattice": "off"},
    )
    bright = texture.array(72, joining=True).mean(2) > 0.7
    assert bright.any()
    assert not bright[0].any() and not bright[:, 0].any()


@pytest.mark.parametrize("trim", ["x", "y"])
@pytest.mark.parametrize("options", [{}, {"mend": True}, {"tile": True}, {"joining": True}])
def test_a_trim_keeps_its_bands_where_they_are(trim, options, trims):
    size = (300, 45) if trim == "x" else (45, 300)
    positions = trims[trim].positions(*size, seed=4, **options).numpy()
    along, across = positions if trim == "x" else positions[::-1].transpose(0, 2, 1)
    assert (across == np.arange(45)[:, None]).all()
    assert len(np.unique(along - np.arange(300))) > 2
    if "tile" in options:
        picture = trims[trim].sample(*size, **options)
        picture = picture if trim == "x" else picture.mT
        steps = (picture - picture.roll(1, 2)).abs().mean((0, 1))
        assert steps[0] < 1.5 * steps[1:].mean()


@pytest.fixture(scope="module")
def trims():
    strip = noise_picture(45, 200)[:, :170] * np.linspace(0.3, 1, 45)[:, None, None]
    return {"x": fit(strip, trim="x"), "y": fit(strip.transpose(1, 0, 2), trim="y")}


def test_a_trim_of_bricks_keeps_their_rhythm():
    strip = lattice_picture([(20, 0), (10, 12)], 230).transpose(1, 2, 0)[:48].clip(0, 1)
    texture = fit(strip, trim="x")
    assert np.allclose(np.abs(texture.info()["lattice"]["vectors"]), [[20, 0]], atol=0.1)
    x, y = texture.positions(700, 48).numpy()
    assert (y == np.arange(48)[:, None]).all()
    assert abs((x - np.arange(700) - x[0, 0] + 10) % 20 - 10).max() <= 1


@pytest.mark.parametrize("flag", ["--mend", "--joining"])
def test_a_network_says_that_it_needs_a_mosaic(flag, model, here, capsys):
    assert "needs a mosaic" in refused(capsys, "sample", model, "-o", "a.png", flag)
    assert not list(here.iterdir())


def test_what_cannot_be_mended_is_refused(paving, exemplar):
    for cause, options in {
        "too large to mend": {"width": 5000, "mend": True},
        "at least 16 px": {"width": 8, "joining": True},
        "leave the origin out": {"origin": (1, 0), "joining": True},
    }.items():
        with pytest.raises(SettingsError, match=cause):
            paving.array(**options)
    with pytest.raises(SettingsError, match="trim, unlike mosaic"):
        fastgen.train(exemplar, trim="x")
