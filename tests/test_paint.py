"""Laying textures where a guide says."""

from unittest.mock import patch

import numpy as np
import pytest
from helpers import noise_picture, refused, run
from PIL import Image
from scipy import ndimage
from stones import broken_share, stones

import fastgen
from fastgen.draw.canvas.guides import as_painted, mixtures, paints_of, scattered
from fastgen.draw.canvas.layers import Layers
from fastgen.images.conform import common_maps, conformed
from fastgen.images.maps import Map
from fastgen.learn.maps.network import MapsNetwork

DISC = np.hypot(*np.indices((160, 160)) - 80) < 50
SAND = (noise_picture(64, 64) * [50, 50, 20] + [200, 150, 40]).astype(np.uint8)
BLUE_STONES = stones(144, 6, channel=2)


def guide(inside, outside, where=DISC):
    return np.where(where[..., None], inside, outside).astype(np.uint8)


def read(path):
    return np.array(Image.open(path))


def test_each_colour_gets_its_picture_and_the_border_goes_round_stones(here):
    Image.fromarray(guide((63, 72, 204), (237, 28, 36))).save("g.png")  # a paint program's own
    Image.fromarray(SAND).save("sand.png")
    fastgen.train(BLUE_STONES, "stones.safetensors", model="mosaic", steps=1)
    uses = "--use", "red=sand.png", "--use", "#0000ff=stones.safetensors"
    with patch.object(Layers, "draw", autospec=True, side_effect=Layers.draw) as drawing:
        assert run("paint", "g.png", *uses, "-o", "a.png") == 0
    painted, (layers, window) = read("a.png"), drawing.call_args.args
    sand = (painted[..., 0] > 170) & (painted[..., 2] < 90)
    assert (sand != DISC).mean() >= 0.9
    assert broken_share(painted * ~sand[..., None]) < 0.15
    laid = layers.layers[1][0].draw(window, **drawing.call_args.kwargs)[2] > 0.8
    assert cut_share(laid, ~sand) < 0.1 < 0.3 < cut_share(laid, DISC)
    outer = np.hypot(*np.indices(DISC.shape) - 80) > 42
    assert (painted.max(2) < 60)[DISC & outer].mean() < 0.5 * (BLUE_STONES.max(2) < 60).mean()


def cut_share(laid, shown):
    """Of the stones that are `laid` at the outline and `shown`, those that show under 70% of their
    area. How mending shaped them beneath the sand does not count."""
    labels, count = ndimage.label(ndimage.binary_erosion(laid))
    rim = np.hypot(*np.indices(laid.shape) - len(laid) / 2) > 46
    each = (labels == number for number in range(1, count + 1))
    shares = [shown[own].mean() for own in each if (own & shown).sum() > 12 and (own & rim).any()]
    return np.mean(np.array(shares) < 0.7)


def test_the_higher_material_shows_first_and_each_gets_its_share(here):
    ridges = np.sin(np.arange(64) * np.pi / 4)[:, None].repeat(64, 1) / 2 + 0.5
    for name, colour, height in (
        ("a", SAND, 0 * ridges),
        ("b", ridges[..., None] * (0, 90, 90), ridges),
    ):
        (here / name).mkdir()
        Image.fromarray(np.uint8(colour)).save(f"{name}/color.png")
        Image.fromarray(np.uint8(255 * height)).save(f"{name}/height.png")
    ramp = np.linspace(-0.2, 1.2, 280).clip(0, 1)[None].repeat(64, 0)
    colour, height = map(read, fastgen.paint(ramp, "p.png", use={"black": "a", "white": "b"}))
    ridged = colour[..., 0] < 100
    shares = ridged[:, 40:240].reshape(64, 5, -1).mean((0, 2))
    assert shares == pytest.approx([0.1, 0.3, 0.5, 0.7, 0.9], abs=0.17)
    assert height[:, 80:140][ridged[:, 80:140]].mean() > 190


@pytest.mark.parametrize("tile", [False, True])
def test_a_ruled_border_gets_no_straight_runs_and_a_narrow_soft_stroke_stays(tile, here):
    shares = np.zeros((160, 200))
    shares[:, :70], shares[:, 140:143] = 1, 1
    shares[:, 100:] = ndimage.gaussian_filter1d(shares[:, 100:], 2, 1)
    use = {"black": SAND, "white": noise_picture(64, 64, seed=3, blur=1) * (0.2, 0.6, 0.3)}
    painted = read(*fastgen.paint(shares, "p.png", use=use, tile=tile))
    grass = painted[..., 0] < 130
    border = np.diff(grass[:, :100], axis=1)
    assert ndimage.binary_opening(border, np.ones((12, 1))).sum() <= 0.05 * border.sum()
    assert grass[:, 136:147].any(1).mean() > 0.8 and not grass[:, 100:125].any()
    assert ((grass[:, 0] == grass[:, -1]).mean() > 0.6) == tile


def test_a_network_serves_too(here):
    use = {"white": "gravel", "black": SAND}
    painted = read(*fastgen.paint(DISC[::2, ::2].astype(float), "p.png", use=use))
    gravel = 255 * fastgen.load("gravel").array(128).mean((0, 1))
    assert painted[25:55, 25:55].mean((0, 1)) == pytest.approx(gravel, abs=20)


def test_a_source_is_looked_at_once_and_its_heights_are_not_written(here):
    (here / "a").mkdir()
    Image.fromarray(SAND).save("a/color.png")
    Image.fromarray(SAND[..., 0]).save("a/roughness.png")
    with patch.object(MapsNetwork, "read", wraps=MapsNetwork.read) as network:
        paths = fastgen.paint(DISC[::4, ::4] * 1.0, "p.png", use={"white": "a", "black": SAND})
    assert network.call_count == 2
    assert [path.name for path in paths] == ["p.png", "p_roughness.png"]


def test_materials_keep_their_maps_aligned_at_another_size(here):
    for name, picture, height in (("a", SAND, "height"), ("b", BLUE_STONES, "Displacement")):
        (here / name).mkdir()
        Image.fromarray(picture).save(f"{name}/{name}_color.png")
        Image.fromarray(picture[..., 2]).save(f"{name}/{name}_{height}.png")
    use = {"white": "a", "black": "b"}
    colour, height = map(read, fastgen.paint(DISC.astype(float), "p.png", use=use, size=(90, 70)))
    assert colour.shape == (70, 90, 3)
    assert abs(height - colour[..., 2].astype(int)).mean() < 0.5
    assert colour[30:40, 38:52, 2].max() < 90 < colour[:6, :, 2].mean()


@pytest.mark.parametrize("marked", [False, True])
def test_one_photograph_is_steered_by_likeness_or_by_labels_over_a_copy(marked, here):
    mossy, wanted = noise_picture(128, 128, 1, seed=1, blur=12)[..., 0] > 0.55, DISC[16:-16, 16:-16]
    shade = 0.7 + 0.6 * noise_picture(128, 128, 1)
    photograph = np.uint8(guide((70, 100, 50), (120, 110, 100), mossy) * shade)
    labels = guide(photograph, (0, 255, 0), mossy) if marked else None  # against the likeness
    paths = fastgen.paint(
        guide((0, 255, 0), (128, 128, 128), wanted), "p.png", source=photograph, labels=labels
    )
    green = read(paths[0])[..., 1] > read(paths[0])[..., 0]
    assert (green == (wanted ^ marked)).mean() > 0.85


@pytest.mark.parametrize(
    ("inside", "outside", "names"),
    [
        ((255, 255, 255, 255), (0, 0, 0, 0), ("white", "black")),
        ((0, 0, 0, 255), (0, 0, 0, 0), ("black", "white")),
        ((237, 28, 36, 255), (237, 28, 36, 0), ("red", "blue")),
        ((255, 0, 0, 0), (0, 0, 0, 255), ("red", "black")),  # a splat map
        ((255, 0, 0, 0), (0, 255, 0, 0), ("red", "lime")),
        ((1,), (0,), ("white", "black")),
    ],
)
def test_a_clear_guide_has_the_colour_that_it_lacks_and_tiny_tiles_serve(
    inside, outside, names, here
):
    use = dict(zip(names, (SAND[:16, :16], SAND[:20, :20, ::-1]), strict=True))
    painted = read(*fastgen.paint(guide(inside, outside, DISC[::4, ::4]), "p.png", use=use))
    assert ((painted[..., 0] > painted[..., 2]) == DISC[::4, ::4]).mean() > 0.9


def test_plants_in_rows_leave_their_grid_to_obey_the_guide(here):
    plants = np.hypot(*np.indices((160, 160)) % 40 - 20) < 11
    shade = 0.7 + 0.6 * noise_picture(160, 160, 1)
    photograph = np.uint8(guide((50, 130, 40), (120, 110, 100), plants) * shade)
    wanted = guide((0, 255, 0), (128, 128, 128), DISC)
    painted = read(*fastgen.paint(wanted, "p.png", source=photograph))
    green = painted[..., 1] > painted[..., 0]
    assert green[DISC].mean() > 0.5 and green[~DISC].mean() < 0.1


def test_white_strokes_on_a_clear_guide_steer_too(here):
    photograph = np.repeat([0.2, 0.7], 40)[:, None] + 0.1 * noise_picture(80, 80, 1)[..., 0]
    strokes = np.dstack([DISC[::2, ::2]] * 4)
    painted = read(*fastgen.paint(strokes, "p.png", source=photograph))
    assert ((painted > 128) == strokes[..., 0]).mean() > 0.85


def test_a_clear_guide_needs_a_colour_to_spare(here):
    with pytest.raises(fastgen.FastgenError, match="has transparent parts"):
        fastgen.paint(guide((255, 0, 0, 255), (0, 0, 0, 0)), "p.png", use={"red": SAND})


def test_a_soft_edge_gives_each_paint_its_share_in_patches():
    ramp = np.linspace(0, 1, 400, dtype=np.float32)[:, None].repeat(600, 1)
    colours = np.stack([ramp, 0 * ramp, 1 - ramp], 2)
    paints = paints_of(colours)
    assert np.allclose(sorted(paints.tolist()), [[0, 0, 1], [1, 0, 0]], atol=0.05)
    shares, errors = mixtures(colours, np.array([[0, 0, 1], [1, 0, 0]], np.float32))
    assert errors.max() < 0.08
    chosen = scattered(shares, 8, seed=0)
    assert np.allclose(chosen.reshape(4, -1).mean(1), [0.125, 0.375, 0.625, 0.875], atol=0.06)
    assert 0.01 < (chosen[:, 1:] != chosen[:, :-1]).mean() < 0.1


def test_a_name_stands_for_the_paint_of_its_hue_and_never_for_black():
    green, paints = (
        np.array([[0, 0.5, 0]], np.float32),
        np.array([[0, 0, 0], [0, 1, 0]], np.float32),
    )
    assert np.array_equal(as_painted(green, paints), paints[1:])
    assert np.array_equal(as_painted(green, paints[:1]), green)


def test_materials_agree_on_channels_conventions_and_ranges():
    def material(channels, convention, heights):
        return (
            Map(name="colour", channels=channels, depth=8),
            Map(name="normal", channels=3, depth=8, unit_vectors=True, normals=convention),
            Map(name="height", channels=1, depth=16, value_range=heights),
        )

    a, b = material(4, "gl", (-2, 0)), material(1, "dx", (0, 2))
    pixel = np.array([0.3, 0.5, 0.2, 0.9, 0.5], np.float32)[:, None, None]
    both = conformed(pixel, b, common_maps([a, b]))
    assert np.allclose(both.ravel(), [0.3, 0.3, 0.3, 1, 0.5, 0.8, 0.9, 0.75])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "give either"),
        ("--use red=p.png --from p.png", "give either"),
        ("--use red", "COLOUR=SOURCE"),
        ("--use reddish=p.png", "unknown colour 'reddish'"),
        ("--use red=p.png", "such as #0000ff"),
        ("--use red=p.png --use #f00=p.png", "the same colour"),
        ("--use red=p.png --use blue=missing.png", "missing.png"),
        ("--use red=p.png --use blue=p.png --labels g.png", "go with --from"),
        ("--from p.png --labels p.png", "the labels mark nothing"),
        ("--from p.png -o g.png", "also an input"),
    ],
)
def test_bad_requests_are_refused_before_anything_is_written(flags, cause, here, capsys):
    Image.fromarray(guide((0, 0, 255), (255, 0, 0))).save("g.png")
    Image.fromarray(SAND).save("p.png")
    assert cause in refused(capsys, "paint", "g.png", "-o", "a.png", *flags.split())
    assert len(list(here.iterdir())) == 2


def test_materials_with_different_maps_get_them_all(here):
    flat = np.ones((64, 64), np.uint8)
    files = {"m/color": SAND, "m/gloss": 55 * flat, "m/metallic": 255 * flat, "n/color": SAND}
    for name, pixels in (files | {"n/orm": np.dstack([90 * flat, 30 * flat, 0 * flat])}).items():
        (here / name).parent.mkdir(exist_ok=True)
        Image.fromarray(pixels).save(f"{name}.png")
    paths = fastgen.paint(DISC.astype(float), "p.png", use={"white": "m", "black": "n"})
    maps = {path.stem: read(path) for path in paths}
    assert maps["p_orm"][80, 80, 1:].tolist() == [200, 255] and maps["p_orm"][80, 80, 0] > 150
    assert [maps[f"p_{name}"][2, 2] for name in ("gloss", "metallic", "ao")] == [225, 0, 90]
