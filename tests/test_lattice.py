import io

import numpy as np
import pytest
import torch
from helpers import EXEMPLARS, RGB, guide_for, lattice_picture, noise_picture, run, untrained
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage

import fastgen
from fastgen.draw.tensors.functional import source_maps
from fastgen.errors import SettingsError
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.exemplar.pictures import read_picture
from fastgen.learn.lattice.courses import find_bond
from fastgen.learn.lattice.joints import keeping_joints
from fastgen.learn.lattice.search import find_lattice
from fastgen.learn.lattice.working_size import find_working_size
from fastgen.model.lattice import Lattice
from fastgen.model.operations import CellNoise, Pattern
from fastgen.model.windows import Axis, Plane, Window


def vector(length, degrees):
    return length * np.cos(np.radians(degrees)), length * np.sin(np.radians(degrees))


def assert_same_lattice(found, vectors, pixels):
    assert found is not None
    assert len(found.steps) == len(vectors)
    cells = np.rint(np.array(vectors) @ found.frequencies.T)
    assert abs(np.linalg.det(cells)) == pytest.approx(1)
    np.testing.assert_allclose(cells @ found.vectors, vectors, atol=pixels)


periods, angles, noises = st.floats(8, 36), st.floats(0, 180), st.floats(0, 0.15)


@settings(max_examples=7)
@given(periods, st.floats(0.7, 1), angles, st.floats(60, 120), noises)
def test_grids_are_found_to_a_tenth_of_a_pixel(period, ratio, angle, between, noise):
    vectors = [vector(period, angle), vector(period * ratio, angle + between)]
    assert_same_lattice(find_lattice(lattice_picture(vectors, 160, noise)), vectors, 0.1)


@settings(max_examples=7)
@given(periods, angles, noises)
def test_stripes_have_one_direction(period, angle, noise):
    vectors = [vector(period, angle)]
    assert_same_lattice(find_lattice(lattice_picture(vectors, 160, noise)), vectors, 0.1)


def test_an_uneven_and_unevenly_lit_hexagonal_grid_is_found():
    vectors = [vector(21.3, 7), vector(21.3, 67)]
    wobble = 4 * (noise_picture(192, 192, 2, blur=15).transpose(2, 0, 1) - 0.5)
    places = np.indices((192, 192)) + wobble
    warped = [
        ndimage.map_coordinates(c, places, mode="nearest") for c in lattice_picture(vectors, 192)
    ]
    assert_same_lattice(find_lattice(warped * np.linspace(0.3, 1.2, 192)), vectors, 0.3)


@settings(max_examples=7)
@given(st.integers(0, 999), st.floats(0.3, 6), st.sampled_from([48, 96, 160]))
def test_noise_has_no_lattice(seed, blur, side):
    assert find_lattice(noise_picture(side, side, seed=seed, blur=blur).transpose(2, 0, 1)) is None


@pytest.mark.parametrize(
    ("name", "directions"),
    [
        ("ballast", 0),
        ("paving", 0),
        ("rock", 0),
        ("floorboards", 1),
        ("green_tiles", 2),
        ("solar_panel", 2),
    ],
)
def test_photographs(name, directions):
    found = find_lattice(read_picture(EXEMPLARS / f"{name}.png").double().numpy())
    assert (len(found.steps) if found else 0) == directions


def test_the_setting_forces_the_guide_on_or_off():
    def found(pixels, mode):
        return find_working_size(Exemplar(pixels, RGB), 256, mode).lattice

    twice = torch.from_numpy(np.tile(noise_picture(48, 48), (2, 2, 1))).permute(2, 0, 1)
    assert found(twice, "auto") is None
    assert_same_lattice(found(twice, "on"), [(48, 0), (0, 48)], 0.1)
    assert found(torch.from_numpy(lattice_picture([(16, 0), (0, 16)])), "off") is None
    with pytest.raises(SettingsError, match="nothing in this picture repeats"):
        found(torch.zeros(3, 64, 64), "on")


def searched(picture, mode="auto", closing=False):
    pixels = torch.from_numpy(np.float32(picture)).expand(3, -1, -1)
    return find_working_size(Exemplar(pixels, RGB), 256, mode, closing).lattice


def test_unequal_courses_repeat_only_as_a_whole():
    wall = 0.6 + 0.03 * np.random.default_rng(0).normal(size=(160, 160))
    wall[[7, 29, 54, 85, 117, 144]] = 0.2
    assert_same_lattice(searched(wall), [(0, 160)], 0.01)
    assert_same_lattice(searched(wall.T), [(160, 0)], 0.01)
    lit = wall * np.linspace(0.6, 1.2, 160)  # its edges no longer meet
    assert searched(lit).shortest in (pytest.approx(144 - 7), pytest.approx(144 - 29))
    assert searched(lit, closing=True) is None


def test_faint_joints_between_tiles_of_many_shades_make_a_grid():
    random = np.random.default_rng(0)
    tiles = np.kron(random.uniform(0.2, 0.8, (8, 6)), np.ones((20, 27)))
    tiles += 0.02 * random.normal(size=tiles.shape)
    assert find_lattice(tiles[None]) is None
    assert_same_lattice(searched(tiles), [(27, 0), (0, 20)], 0.2)


def test_a_chequer_of_three_squares_has_its_grid():
    y, x = np.indices((208, 208))
    picture = (
        0.5 * (((x + 10) // 64 + (y + 6) // 64) % 2) + 0.2 * noise_picture(208, 208, 1)[..., 0]
    )
    assert_same_lattice(find_lattice(picture[None]), [(64, 64), (64, -64)], 0.5)


def test_joints_keep_their_period_both_ways_beside_a_finer_pattern():
    y, x = np.indices((256, 256))
    joints = (x % 32 == 0) | (y % 32 == 0)
    picture = (0.9 - 0.3 * joints + 0.02 * noise_picture(256, 256, 1)[..., 0])[None]
    halved = Lattice.from_frequencies(np.eye(2) / 16)
    assert_same_lattice(keeping_joints(picture, halved, tiles=True), [(32, 0), (0, 32)], 0.1)


def test_plants_that_stand_roughly_in_rows_have_their_grid():
    pixels = read_picture(EXEMPLARS / "large/plants.png")
    assert_same_lattice(searched(pixels.numpy()), [(256 / 3, 0), (0, 64)], 1)


@pytest.mark.parametrize("name", ["ballast", "paving", "rock"])
def test_natural_pictures_have_no_lattice_even_in_a_poor_jpeg(name):
    image = Image.open(EXEMPLARS / f"{name}.png").point(lambda level: 100 + level // 4)
    image.save(file := io.BytesIO(), "JPEG", quality=40)
    assert searched(read_picture(Image.open(file)).numpy()) is None


def test_the_repeats_can_be_stated(here, capsys):
    (image := Image.fromarray(np.uint8(255 * noise_picture(48, 64)))).save("a.png")
    width, height = image.size
    assert run("train", "a.png", "--model", "mosaic", "--steps", 1, "--grid", "1x4") == 0
    found = fastgen.load("a.safetensors").info()["lattice"]["vectors"]
    np.testing.assert_allclose(found, [(0, height / 4)], atol=1e-4)
    blank = np.zeros((height, width))
    assert_same_lattice(searched(blank, "4x2.5"), [(width / 4, 0), (0, height / 2.5)], 1e-4)
    for grid, cause in {"1x1": "such as 4x4", "4": "such as 4x4", "40x40": "too fine"}.items():
        assert (
            run("train", "a.png", "-o", "b.safetensors", "--model", "mosaic", "--grid", grid) == 2
        )
        assert cause in capsys.readouterr().err


@pytest.fixture(scope="module")
def guide():
    return guide_for(lattice_picture([(16, 0), (8, 12)]))


def guide_maps(guide, plane, window, level):
    """The pattern's two channels, and then the cells' two."""
    both = (kind(level=level, channels=2, guide=guide) for kind in (Pattern, CellNoise))
    return torch.cat([source_maps(op, window, plane, torch.device("cpu"))[0] for op in both])


def test_the_pattern_holds_a_billion_pixels_out(guide):
    pattern = guide_maps(guide, Plane((1,)), Window.at(10**9, -(10**9), 64, 64), 0)[0]
    assert pattern.std() > 0.8
    assert (pattern[12:, 8:] - pattern[:-12, :-8]).abs().max() < 0.1


def test_cell_noise_changes_only_on_the_joints():
    tiles = np.kron(
        np.random.default_rng(0).uniform(0.5, 0.9, (8, 8)), np.pad(np.ones((13, 13)), (0, 3))
    )
    guide = guide_for(tiles[None])
    view = Plane((1,)), Window.at(0, 0, 96, 96), 0
    pattern, cells = guide_maps(guide, *view)[::2]
    changes = cells[:, 1:] != cells[:, :-1]
    faces = (pattern - pattern.median()).abs() < 0.3
    assert len(cells.unique()) > 30
    assert (changes & faces[:, 1:] & faces[:, :-1]).sum() < 0.1 * changes.sum()


@pytest.mark.parametrize("periods", [(75, 83), (75, None), (None, 83)])
def test_a_tile_cuts_no_cell_at_its_seam(guide, periods):
    view = Plane((1,), *map(Axis, periods)), Window.at(-40, -40, 80, 80), 0
    drawn = guide_maps(guide, *view)
    for maps in (drawn, drawn.mT):
        steps = maps[0].diff(dim=1).abs().mean(0)
        assert steps[39] < 1.3 * torch.cat([steps[:39], steps[40:]]).max()
        assert (maps[2, :, 39] == maps[2, :, 40]).float().mean() > 0.4


def test_bend_and_fitting_sizes():
    square = Lattice.from_frequencies(np.eye(2) / 50)
    assert square.bend(200, 150) == pytest.approx(0, abs=1e-6)
    assert square.bend(220, 150) == pytest.approx(1 - 200 / 220)
    assert square.fitting_sizes(220, 150) == [(203, 150), (247, 150)]


def test_a_bent_tile_is_reported(caplog):
    texture = untrained(vectors=[(20, 0), (0, 20)])[1]
    texture.sample(60, tile=True)
    assert not caplog.text
    texture.sample(68, 60, tile=True)
    assert "bends the lattice by 12%; it fits 60x60 or 79x60" in caplog.text
    texture.sample(68, 33, tile_axis="x")
    assert "a 68 tile bends the lattice by 12%; it fits 60 or 79" in caplog.text


@pytest.mark.parametrize("regular", [True, False])
def test_the_bond_of_courses_is_found_if_they_keep_to_one(regular):
    random, (y, x) = np.random.default_rng(0), np.indices((240, 240))
    course = y // 12
    along = x + (10 * np.arange(20) if regular else random.integers(30, size=20))[course]
    tones = random.uniform(0.1, 0.9, (20, 20))[course, along // 30]
    wall = np.where((y % 12 == 0) | (along % 30 == 0), 0.4, tones)
    second = find_bond(wall[None], np.array([0, 1 / 12]))
    if regular:
        found = Lattice.from_frequencies(np.array([(0, 1 / 12), second]))
        assert_same_lattice(found, [(30, 0), (-10, 12)], 0.1)
    else:
        assert second is None
