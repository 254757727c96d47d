"""Making a photograph tile, filling its holes, and extending it."""

import imagecodecs
import numpy as np
import pytest
from helpers import EXEMPLARS, RGB, lattice_picture, noise_picture, refused, run
from PIL import Image
from scipy import ndimage
from stones import broken_share, on_the_joints, stones

import fastgen
from fastgen.draw.canvas.atlas import Picture
from fastgen.draw.canvas.tiling import fitted
from fastgen.images.colour import coded_profile
from fastgen.images.read import read_levels, read_pixels
from fastgen.model.lattice import Lattice

STONES = stones(160, 7)
BRICKS = (lattice_picture([(20, 0), (0, 12)], 240).transpose(1, 2, 0).clip(0, 1) * 255).astype("u1")
HOLE = np.hypot(*np.indices((160, 160)) - 80) < 25
SMOOTH = noise_picture(120, 120, blur=2.5)
SPOT = np.hypot(*np.indices((48, 64)) - 16) < 7


def read(path):
    return np.array(Image.open(path))


def save(path, picture):
    Image.fromarray(picture).save(path)


def off_the_lattice(picture, shift=0):
    """The mean error beside the bricks as they would go on."""
    y, x = np.indices(picture.shape[:2]) - shift
    return abs(picture.reshape(*y.shape, -1)[..., 0] - BRICKS[y % 12, x % 20, 0].astype(int)).mean()


def test_a_tile_keeps_most_pixels_and_its_maps_aligned(here):
    save("p.png", paving := stones())
    save("n.png", paving // 2 + np.array([64, 64, 128], np.uint8))
    assert run("tile", "p.png", "--map", "normal=n.png", "-o", "t.png") == 0
    tile, normals = read("t.png"), read("t_normal.png")
    same = (tile == paving).all(2)
    assert same.mean() >= 0.6
    assert (normals == read("n.png"))[ndimage.binary_erosion(same, iterations=2)].mean() > 0.99
    assert abs(normals - (tile // 2 + [64, 64, 128])).mean() < 0.5
    assert broken_share(*on_the_joints(paving)) > 0.7
    assert broken_share(*on_the_joints(tile)) < 0.3


def test_one_axis_leaves_the_other_edges_and_the_seed_decides(here):
    picture = (255 * noise_picture(120, 120)[:50, :70]).astype(np.uint8)
    a, b, again = (read(*fastgen.tile(picture, "t.png", tile_axis="x", seed=n)) for n in (0, 1, 0))
    assert np.array_equal(a[:, 15:-15], picture[:, 15:-15])
    steps = abs(a - np.roll(a, 1, 1).astype(int)).mean((0, 2))
    assert steps[0] < 1.4 * steps.mean()
    assert np.array_equal(a, again)
    assert not np.array_equal(a, b)


def test_the_seam_is_not_merely_moved(here):
    """In these rows the rock is dark on the right and light on the left."""

    def largest_step(path):
        shades = np.roll(read(path).mean((0, 2)), 12)[:24]
        return abs(np.diff(shades)).max()

    save(rock := "rock.png", read(EXEMPLARS / "rock.png")[20:84])
    assert largest_step(*fastgen.tile(rock, "t.png", tile_axis="x")) < 0.5 * largest_step(rock)


@pytest.mark.parametrize("picture", [(255 * noise_picture(70, 101)).astype(np.uint8), BRICKS])
def test_a_picture_that_tiles_comes_back_unchanged(picture, here):
    assert np.array_equal(np.atleast_3d(read(*fastgen.tile(picture, "t.png"))), picture)


@pytest.mark.parametrize(("width", "height"), [(106, 77), (97, 60), (179, 121)])
def test_a_lattice_is_stretched_to_close_at_the_photographs_size(width, height, here, capsys):
    save("p.png", photograph := BRICKS[:height, :width])
    assert run("tile", "p.png", "-o", "t.png") == 0
    assert "Stretched or sheared by" in capsys.readouterr().err
    tile = read("t.png")
    assert tile.shape == photograph.shape
    for axis, cells in enumerate((round(width / 20), round(height / 12))):
        spectrum = abs(np.fft.rfft(tile.mean((axis, 2))))
        assert spectrum[cells] > 4 * max(spectrum[cells - 1], spectrum[cells + 1])
    if width == 179:  # the bands can take one pixel
        assert (tile == photograph).all(2).mean() >= 0.6


@pytest.mark.parametrize("seed", [0, 1])
def test_a_photograph_three_stones_wide_keeps_them_whole(seed, here):
    # A tile has so few stones that one broken one is a tenth of them.
    tiles = (read(*fastgen.tile(stones(112, 3, seed), "t.png", seed=n)) for n in range(4))
    assert np.mean([broken_share(np.tile(tile, (2, 2, 1))) for tile in tiles]) < 0.1


@pytest.mark.parametrize(("sharp", "stretched"), [(False, False), (True, True)])
def test_a_step_that_would_not_show_is_worth_no_stretch(sharp, stretched):
    """The picture lacks 2 of a period's 64 rows. That moves a wave by 11 degrees."""
    wave = np.cos(2 * np.pi * np.indices((254, 64, 3))[0] / 64)
    pixels = (255 * (wave > 0.99) if sharp else 127 + 100 * wave).astype(np.uint8)
    picture = Picture(pixels, RGB, 0, lattice=Lattice.from_frequencies(np.array([[0, 1 / 64]])))
    assert (fitted(picture, (True, True)).pixels is not pixels) == stretched


def test_a_hole_is_filled_from_the_rest_and_far_pixels_stay(here):
    stained = np.where(HOLE[..., None], np.array([255, 0, 255], np.uint8), STONES)
    filled = read(*fastgen.fill(stained, "f.png", mask=HOLE.astype(float)))
    assert filled[..., 1].min() > 0
    assert ndimage.distance_transform_edt(~HOLE)[(filled != stained).any(2)].max() <= 160 / 7
    assert broken_share(filled, HOLE) < 0.25


def test_a_lattice_goes_on_through_a_hole_and_beyond_the_edges(here):
    save("p.png", BRICKS[:95, :107])
    save("mask.png", np.pad(np.ones((12, 16), bool), ((24, 12), (19, 19))))  # of half the size
    assert run("fill", "p.png", "--mask", "mask.png", "--size", "147x135", "-o", "f.png") == 0
    assert off_the_lattice(read("f.png"), 20) < 10 < 0.5 * off_the_lattice(read("f.png"), 17)
    assert np.array_equal(read("f.png")[36:40, 40:105], BRICKS[16:20, 20:85])


@pytest.fixture(scope="module")
def mosaic(tmp_path_factory):
    path, colour = tmp_path_factory.mktemp("fill") / "m.safetensors", SMOOTH[:64, :64]
    maps = {"height": colour[..., 0], "roughness": colour[..., 1]}
    return fastgen.train(colour, path, maps=maps, model="mosaic", steps=1), path


@pytest.mark.parametrize(
    ("engine", "colour", "endings"),
    [
        (None, "s.png", ["height", "roughness"]),
        ("unity", "s_BaseMap.png", ["MaskMap", "HeightMap"]),
        ("unreal", "T_s_BaseColor.png", ["ORM", "Height"]),
    ],
)
def test_a_spot_of_a_sample_is_redrawn_with_its_maps(engine, colour, endings, mosaic, here):
    before = mosaic[0].write("s.png", 200, 48, engine=engine, tile=True)
    spot = np.pad(SPOT, ((0, 0), (80, 56)))
    after = fastgen.fill(colour, "f.png", mask=spot, source=mosaic[1])
    assert [one.stem for one in after[1:]] == [f"f_{one}" for one in endings]
    for old, new in zip(before, after, strict=True):
        changed = np.atleast_3d(read(old) != read(new)).any(2)
        assert changed[spot].mean() > 0.7
        assert not changed[:, :60].any()
    height = after[1 + bool(engine)]
    assert abs(read(height) - read("f.png")[..., 0].astype(int)).mean() < 0.5


def steps(picture, axis):
    """The mean step after each line, over the usual one. The last crosses the edge."""
    picture = np.atleast_3d(picture).astype(float)
    each = abs(np.roll(picture, -1, axis) - picture).mean((1 - axis, 2))
    return each / np.median(each)


@pytest.mark.parametrize("from_source", [False, True])
def test_a_filled_tile_still_tiles(from_source, here):
    picture, hole = noise_picture(48, 64, blur=2.5), np.pad(np.ones((24, 9)), ((12, 12), (0, 55)))
    stained = np.where(hole[..., None], (1, 0, 1), picture)
    filled = read(
        *fastgen.fill(stained, "f.png", mask=hole, source=SMOOTH if from_source else None)
    )
    assert steps(filled[12:36], 1)[-1] < 2


def test_a_network_fills_a_hole_with_its_own_texture(here):
    blue = np.broadcast_to(np.array([0, 0, 255], np.uint8), STONES.shape)
    filled = read(*fastgen.fill(blue, "f.png", mask=HOLE.astype(float), source="gravel"))
    own = fastgen.load("gravel").array(128)
    assert abs(filled[HOLE].mean(0) - 255 * own.mean((0, 1))).max() < 40
    assert (filled[0, 0] == blue[0, 0]).all()


@pytest.mark.parametrize("mask", [None, SPOT])
def test_a_softly_erased_hole_is_filled_and_solid(mask, here):
    alpha = (np.hypot(*np.indices((48, 64)) - 16) / 4 - 1.5).clip(0, 1)
    filled = read(*fastgen.fill(np.dstack([SMOOTH[:48, :64], alpha]), "f.png", mask=mask))
    assert filled.shape == (48, 64, 3)


def test_a_cut_out_keeps_its_gaps(here):
    leaves = np.uint8(255 * np.dstack([SMOOTH, SMOOTH[..., 0] > 0.4])[:48, :64])
    assert np.array_equal(read(*fastgen.fill(leaves, "f.png", mask=SPOT))[:, 48:], leaves[:, 48:])


@pytest.mark.parametrize("command", ["tile p.png --ignore", "fill p.png --mask"])
def test_a_masked_patch_is_not_replaced_with_another_like_it(command, here):
    y, x = np.indices((80, 80))
    bricks = np.hypot(y % 40 - 20, x % 40 - 20) < 8
    save("p.png", np.uint8(40 * SMOOTH[:80, :80] + np.where(bricks[..., None], (150, 50, 20), 180)))
    save("mask.png", np.hypot(y - 20, x - 60) < 16)
    assert run(*command.split(), "mask.png", "-o", "t.png") == 0
    assert not (read("t.png")[..., 2] < 120)[:40, 40:].any()


@pytest.mark.parametrize("width", [1, 2])
def test_a_line_round_the_edge_is_mended(width, here):
    shade = np.pad(np.ones((48 - 2 * width, 64 - 2 * width)), width, constant_values=0.5)
    tile = read(*fastgen.tile((0.5 + 0.4 * noise_picture(48, 64)) * shade[..., None], "t.png"))
    assert tile.min() >= 120


def test_a_flat_rim_of_the_normals_hides_no_seam_and_goes(here):
    normals = 0.5 + (SMOOTH[:46, :62] - 0.5) * (1, 1, 0) + (0, 0, 0.4)
    normals = np.pad(normals - (0.5, 0.5, 0.9), ((1, 1), (1, 1), (0, 0))) + np.array(
        [0.5, 0.5, 0.9]
    )
    colour, normal = map(read, fastgen.tile(SMOOTH[:48, :64], "t.png", maps={"normal": normals}))
    assert max(steps(colour, axis)[-1] for axis in (0, 1)) < 2
    assert normal[0, :, 0].std() > 10


def test_leaning_heights_leave_no_cliff_and_their_middle_stays(here):
    heights = np.uint8(100 * noise_picture(48, 64, 1, 1, 4)[..., 0] + np.linspace(0, 150, 64))
    new = read(fastgen.tile(noise_picture(48, 64), "t.png", maps={"height": heights})[1])
    assert np.median(abs(np.roll(new, 1, 1) - new.astype(int)).max(1)) < 30
    assert np.array_equal(new[:, 14:-14], heights[:, 14:-14])


def test_a_gradient_tiles_and_one_in_few_shades_says_why_not(here):
    ramp = np.tile(np.linspace(0, 1, 128), (32, 1))
    tile = read(*fastgen.tile(ramp, "t.png")).astype(int)
    assert abs(np.roll(tile, 1, 1) - tile).max() < 16
    with pytest.raises(fastgen.FastgenError, match="differs too much between left and right"):
        fastgen.tile(np.round(8 * ramp) / 8, "other.png")
    assert not (here / "other.png").exists()


def test_a_smooth_picture_keeps_no_steps(here):
    clouds = np.uint8(255 * noise_picture(100, 100, blur=6)[:40, :50])
    tiles = (read(*fastgen.tile(clouds, "t.png", seed=seed)).astype(int) for seed in range(3))
    steps = [abs(np.roll(tile, 1, 1) - tile).max() for tile in tiles]
    assert np.mean(steps) < 2 * abs(np.diff(clouds.astype(int), axis=1)).max()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_tiny_picture_is_not_searched_for_joints(here):
    assert read(*fastgen.tile(noise_picture(8, 9), "t.png")).shape == (8, 9, 3)


def test_a_pattern_that_cannot_close_says_so():
    stripes = Lattice.from_frequencies(np.array([[1 / 45, 0]]))
    pixels = np.uint8(127 + 100 * np.cos(2 * np.pi * np.indices((32, 30, 3))[1] / 45))
    with pytest.raises(fastgen.FastgenError, match="too slanted or too coarse"):
        fitted(Picture(pixels, RGB, 0, lattice=stripes), (True, True))


def test_level_courses_close_even_if_their_bond_cannot():
    bond = Lattice.from_frequencies(np.linalg.inv([[45.0, 0], [-19, 8]]).T)
    y, x = np.indices((33, 30))
    waves = np.cos(2 * np.pi * (np.dstack([x, y]) @ bond.frequencies.T)).sum(2)
    picture = Picture(np.uint8(127 + 60 * waves)[..., None].repeat(3, 2), RGB, 0, lattice=bond)
    assert np.allclose(abs(fitted(picture, (True, True)).lattice.vectors), [[0, 8]], atol=0.01)


def test_a_small_picture_keeps_its_size(here, capsys):
    save("p.png", read(EXEMPLARS / "paving.png")[100:120, 100:120])
    assert run("tile", "p.png", "-o", "t.png") == 0
    assert read("t.png").shape == (20, 20, 3)
    assert max(steps(read("t.png"), axis)[-1] for axis in (0, 1)) < 2
    assert "the photograph's 20x20" in refused(capsys, "fill", "p.png", "--size", 10, "-o", "f.png")


WIDE = coded_profile(9, 4)
GREENS = np.uint8(SMOOTH[:48, :64, :1] * (20, 100, 30) + (60, 120, 70))


@pytest.mark.parametrize("suffix", ["png", "tif", "jpg", "webp"])
def test_the_profile_the_values_and_the_print_size_are_kept(suffix, here):
    Image.fromarray(GREENS).save("p.tif", icc_profile=WIDE, dpi=(300, 150))
    with Image.open(*fastgen.fill("p.tif", f"f.{suffix}", mask=SPOT)) as image:
        assert image.info["icc_profile"] == WIDE
        dpi = image.info.get("dpi") or [float(image.getexif()[tag]) for tag in (282, 283)]
        assert dpi == pytest.approx((300, 150), abs=0.1)
        error = abs(np.array(image) - GREENS.astype(int))[:, 48:].mean()
    assert read_levels(f"f.{suffix}", True).tags.dpi == pytest.approx((300, 150), abs=0.1)
    assert error <= (2 if suffix in ("jpg", "webp") else 0)


def test_a_reduced_tile_keeps_its_print_size_and_its_grey_profile(here):
    grey = imagecodecs.cms_profile("gray", gamma=1.8)
    Image.fromarray(np.uint8(255 * SMOOTH[..., 0])).save("p.png", icc_profile=grey, dpi=(300, 300))
    with Image.open(*fastgen.tile("p.png", "t.png", resolution=40)) as image:
        assert image.info["icc_profile"] == grey
        assert image.info["dpi"] == pytest.approx((100, 100), abs=0.1)


@pytest.mark.parametrize(("name", "engine"), [("f.tga", None), ("f.png", "godot")])
def test_what_holds_no_profile_gets_srgb(name, engine, here):
    Image.fromarray(GREENS).save("p.png", icc_profile=WIDE)
    (path,) = fastgen.fill("p.png", name, mask=SPOT, engine=engine)
    assert np.array_equal(read_pixels(path)[..., 48:], read_pixels("p.png")[..., 48:])


def test_a_source_is_brought_into_the_photographs_profile(here):
    Image.fromarray(GREENS).save("p.png", icc_profile=WIDE)
    sand = 0.05 * SMOOTH[:48, :48] + (0.8, 0.4, 0.1)
    filled = read_pixels(*fastgen.fill("p.png", "f.png", mask=SPOT, source=sand))
    assert filled[:, 16, 16] == pytest.approx(sand.mean((0, 1)), abs=0.04)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("fill p.png -o f.png", "nothing to fill"),
        ("fill p.png -o f.png --mask full.png", "marks nothing"),
        ("fill p.png -o f.png --mask wide.png", "not in shape"),
        ("fill p.png -o f.png --size 300x40", "fill only extends"),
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
    save("wide.png", HOLE[60:100])
    assert cause in refused(capsys, *words.split())
    assert len(list(here.iterdir())) == 3
