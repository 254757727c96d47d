"""The mosaic: the plane's promises, what it copies, and what users bring."""

import json
import pickle

import numpy as np
import pytest
import safetensors
import safetensors.torch
import torch
from helpers import LEVEL, OBLIQUE, chw, lattice_picture, noise_picture, refused, run
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import fastgen
from fastgen.draw.box_sums import box_sums
from fastgen.draw.mosaic.neighbourhoods import projected
from fastgen.errors import FileError, SettingsError
from fastgen.learn.evaluation.functional import diversity, seam_visibility
from fastgen.learn.exemplar.pictures import read_picture
from fastgen.learn.lattice.search import find_lattice
from fastgen.model.lattice import Lattice, Phases

QUICK = {"exemplar.size": 64, "mosaic.steps": 1}
places = st.sampled_from([0, 10**9, -1_999_999_000]).flatmap(lambda n: st.integers(n, n + 300))


def as_bytes(picture):
    return np.rint(255 * np.clip(picture, 0, 1)).astype(np.uint8)


def fit(picture, settings=(), **options):
    settings = {**QUICK, **dict(settings)}
    return fastgen.train(picture, model="mosaic", settings=settings, progress=False, **options)


def tiles_of_many_tones(side=96):
    tones = np.random.default_rng(0).uniform(0.35, 0.95, (side // 12, side // 12))
    return as_bytes(np.kron(tones, np.pad(np.ones((10, 10)), (0, 2))))


BLOBS = as_bytes(noise_picture(160, 190, blur=3)[:131, :157])
EXEMPLARS = {
    "natural": BLOBS,
    "tiling": as_bytes(noise_picture(64, 64)),
    "lattice": as_bytes(lattice_picture(2 * np.array(OBLIQUE), 150).transpose(1, 2, 0)),
    "stripes": as_bytes(lattice_picture([(11.5, 3.0)], 80).transpose(1, 2, 0)),
    "units": tiles_of_many_tones(),
    "trim": BLOBS[:45],
}


@pytest.fixture(scope="module")
def fitted():
    sizes = {"units": {"exemplar.size": 96}, "trim": {"mosaic.trim": "x"}}
    return {name: fit(picture, sizes.get(name, {})) for name, picture in EXEMPLARS.items()}


@pytest.fixture(scope="module", params=EXEMPLARS)
def texture(request, fitted):
    return fitted[request.param]


@pytest.fixture(scope="module", params=[name for name in EXEMPLARS if name != "trim"])
def endless(request, fitted):
    """A trim tiles along one axis only."""
    return fitted[request.param]


@pytest.mark.parametrize(("size", "tile"), [((1, 1), False), ((1, 33), True)])
def test_any_size_is_exact(texture, size, tile):
    pixels = texture.sample(*size, tile=tile)
    assert (pixels.shape[1:], pixels.dtype) == (size[::-1], torch.float32)
    assert 0 <= pixels.min() <= pixels.max() <= 1


@settings(max_examples=3)
@given(places, places, st.integers(0, 90), st.integers(0, 90))
def test_overlapping_windows_are_equal(texture, x, y, right, down):
    whole = texture.sample(130, 120, seed=3, origin=(x, y))
    part = texture.sample(40, 30, seed=3, origin=(x + right, y + down))
    assert torch.equal(whole[:, down : down + 30, right : right + 40], part)


@settings(max_examples=3)
@given(st.integers(9, 200), st.integers(9, 200), places, places)
def test_a_tile_is_a_torus(endless, width, height, x, y):
    tile = endless.sample(width, height, tile=True)
    moved = endless.sample(width, height, tile=True, origin=(x, y))
    assert torch.equal(tile.roll((-y, -x), (1, 2)), moved)


def test_a_tile_shows_no_seam(endless):
    tiles = [endless.sample(211, 173, seed=seed, tile=True) for seed in range(2)]
    assert np.mean([seam_visibility(tile) for tile in tiles]) < 1.2


def test_a_trims_tile_is_a_ring(fitted):
    tile, moved = (fitted["trim"].sample(211, 45, tile=True, origin=(x, 0)) for x in (0, 70))
    assert torch.equal(tile.roll(-70, 2), moved)


def test_one_axis_tiles_and_the_other_goes_on(texture):
    first, lapped = (texture.sample(75, 60, tile_axis="x", origin=at) for at in ((0, 0), (75, 0)))
    assert torch.equal(first, lapped)
    assert not torch.equal(first, texture.sample(75, 60, tile_axis="x", origin=(0, 60)))


def test_blocks_threads_and_copies_change_no_bit(texture, monkeypatch, tmp_path):
    whole = texture.sample(90, 50, seed=2**32 - 1)
    texture.save(tmp_path / "m")
    monkeypatch.setattr("fastgen.draw.mosaic.cells.BLOCK_CELLS", 40)
    monkeypatch.setattr("fastgen.draw.mosaic.cells.PIECE_PIXELS", 999)
    threads = torch.get_num_threads()
    torch.set_num_threads(1 if threads > 1 else 2)
    try:
        copy = pickle.loads(pickle.dumps(fastgen.load(tmp_path / "m")))
        assert torch.equal(copy.sample(90, 50, seed=2**32 - 1), whole)
    finally:
        torch.set_num_threads(threads)


@pytest.mark.parametrize("view", [{"origin": (-1_999_999_000, 10**9)}, {"tile": True}])
def test_numpy_gives_the_bits_of_the_compiled_kernels(texture, view, monkeypatch):
    expected = texture.sample(131, 83, seed=5, **view)
    monkeypatch.setattr("fastgen.draw.jit.compiler.usable", lambda: False)
    monkeypatch.setattr("fastgen.draw.mosaic.correction.CELLS_AT_ONCE", 200)
    plain = pickle.loads(pickle.dumps(texture))
    assert torch.equal(plain.sample(131, 83, seed=5, **view), expected)


def test_the_callers_precision_and_device_change_nothing(fitted):
    expected = fitted["natural"].sample(60)
    torch.set_default_dtype(torch.float64)
    try:
        with torch.autocast("cpu"), torch.device("meta"):
            assert torch.equal(fitted["natural"].sample(60), expected)
    finally:
        torch.set_default_dtype(torch.float32)


def test_projections_in_floats_are_the_whole_numbers():
    random = np.random.default_rng(0)
    around, basis = (random.choice([-127, 126, 127], shape) for shape in ((50, 400), (400, 32)))
    exact = np.rint(around @ basis / 2**15).clip(-127, 127)
    assert np.array_equal(projected(around.astype(np.int8), basis.astype(np.float32), 15), exact)


@pytest.mark.parametrize("radius", [0, 1, 2, 5, 6])
def test_box_sums_against_scipy(radius):
    maps = np.random.default_rng(0).integers(-127, 128, (13, 15))
    sums = ndimage.convolve(maps, np.ones((2 * radius + 1,) * 2, int))
    assert np.array_equal(box_sums(maps, radius), sums[radius : 13 - radius, radius : 15 - radius])


def test_snapping_by_hand():
    grid = Phases(Lattice.from_frequencies(np.eye(2) / (10.5, 20)))
    assert grid.snap(np.array([[19, 29], [-44, 11]])).tolist() == [[21, 20], [-42, 20]]
    stripes = Phases(Lattice.from_frequencies(np.array([[0, 1 / 8]])))
    assert stripes.snap(np.array([[19, 29]])).tolist() == [[19, 32]]


def test_pixels_are_the_exemplars_at_the_positions():
    texture = fit(BLOBS, {"mosaic.feather": 0})
    x, y = texture.positions(300, 200, seed=4, origin=(-7, 9)).long()
    gaps = (texture.sample(300, 200, seed=4, origin=(-7, 9)) - chw(BLOBS)[:, y, x] / 255).abs()
    assert (gaps.amax(0) < 1e-6).float().mean() > 0.75


def test_seams_are_corrected():
    """Cutting at random would step as far as two unrelated pixels lie apart."""
    x, y = fit(BLOBS[..., :1]).positions(600).long()
    copied, seams = chw(BLOBS)[:1, y, x], (x.diff() != 1) | (y.diff() != 0)
    assert copied.diff().abs()[:, seams].mean() < 0.7 * (copied - copied.roll(50, 2)).abs().mean()


def test_all_of_the_exemplar_is_used_and_no_picture_comes_twice():
    texture = fit(BLOBS, {"mosaic.steps": 8})
    x, y = texture.positions(900).long()
    used = torch.bincount((y * 3 // 131 * 3 + x * 3 // 157).ravel()) / x.numel()
    assert 0.5 / 9 < used.min() < used.max() < 2 / 9
    first = texture.sample(256)
    for other in (texture.sample(256, seed=1), texture.sample(256, origin=(2**20, 0))):
        assert diversity(first, other) > 0.6


def test_stretch_trades_long_copies_against_variety():
    def seams(stretch):
        x, y = fit(BLOBS, {"mosaic.stretch": stretch}).positions(500)
        return ((x.diff() != 1) | (y.diff() != 0)).float().mean()

    assert seams(0.15) > 1.3 * seams(0.9)


@pytest.mark.parametrize("name", ["lattice", "stripes"])
def test_the_lattice_holds_far_out(fitted, name):
    own = np.array(fitted[name].info()["lattice"]["vectors"])
    found = find_lattice(fitted[name].sample(200, origin=(10**9, -(10**9))).double().numpy())
    cells = own @ found.frequencies.T
    np.testing.assert_allclose(cells, np.rint(cells), atol=0.01)
    assert abs(np.linalg.det(cells)) == pytest.approx(1, abs=0.02)


def test_a_unit_is_copied_whole(fitted):
    drawn = fitted["units"].sample(300)[0].numpy()
    faces, count = ndimage.label(ndimage.binary_erosion(drawn > 0.2))
    spans = ndimage.labeled_comprehension(drawn, faces, range(1, count + 1), np.ptp, float, 0)
    assert count > 500
    assert spans.max() < LEVEL


def test_numpy_and_the_kernels_agree_on_deep_maps_and_on_a_palette(monkeypatch):
    deep = (257 * BLOBS[..., 0].astype(np.uint16)) ^ BLOBS[..., 1]
    material = fit(BLOBS, maps={"height": deep, "roughness": deep})
    textures = material, fit(BLOBS[..., :1] // 32 * 32)
    expected = [texture.sample(170) for texture in textures]
    assert [len(picture) for picture in expected] == [5, 1]
    monkeypatch.setattr("fastgen.draw.jit.compiler.usable", lambda: False)
    for texture, picture in zip(textures, expected, strict=True):
        assert torch.equal(pickle.loads(pickle.dumps(texture)).sample(170), picture)


def test_maps_keep_their_places_and_depths_and_have_a_say(here):
    height = np.rint(65535 * noise_picture(70, 70, 1, blur=3)[..., 0]).astype(np.uint16)
    options = {"settings": {"mosaic.feather": 0}, "maps": {"height": height}}
    texture = fit(np.full((70, 70, 3), (90, 60, 30), np.uint8), **options)
    texture.write("a.png", 300, positions="at.png", mend=False)
    x, y, _ = (65535 * read_picture("at.png", colour=False)).round().long()
    assert torch.equal(torch.stack([x, y]), texture.positions(300).long())
    drawn = np.asarray(Image.open("a_height.png"))
    assert np.array_equal(drawn, height[y, x])
    assert np.unique(np.asarray(Image.open("a.png")).reshape(-1, 3), axis=0).tolist() == [
        [90, 60, 30]
    ]
    seams, steps = ((x.diff() != 1) | (y.diff() != 0)).numpy(), abs(np.diff(drawn.astype(int)))
    assert steps[seams].mean() < 0.5 * height.std()


@pytest.mark.parametrize("kind", ["cut-out", "pixel art"])
def test_no_new_colour_is_mixed_where_that_would_show(kind):
    solid = BLOBS[..., :1] > 128
    picture = np.dstack([BLOBS, 255 * solid]) * solid if kind == "cut-out" else BLOBS // 128 * 200
    texture = fit(picture.astype(np.uint8))
    x, y = texture.positions(200).long()
    assert (texture.sample(200) - chw(picture)[:, y, x] / 255).abs().max() < 1e-6


def test_what_is_ignored_is_never_read():
    mask = np.zeros(BLOBS.shape[:2], np.uint8)
    mask[30:80, 50:110] = 255
    x, y = fit(BLOBS, ignore=mask).positions(700)
    assert not mask[y, x].any()


@pytest.mark.parametrize(
    "picture",
    [np.full((64, 64, 3), 77, np.uint8), noise_picture(32, 32, 1), noise_picture(33, 400, 4)],
    ids=["flat", "tiny grey", "long with alpha"],
)
def test_awkward_exemplars(picture):
    own = read_picture(picture)
    drawn = fit(picture).sample(200, tile=True)
    assert drawn.mean((1, 2)).tolist() == pytest.approx(own.mean((1, 2)).tolist(), abs=0.04)
    assert drawn.std().item() == pytest.approx(own.std().item(), abs=0.03)


def test_the_commands(here, capsys, model):
    (here / "in").mkdir()
    Image.fromarray(BLOBS).save("in/a.png")
    flags = ["--model", "mosaic", "--steps", 2, "--exemplar.size", 64]
    assert run("train", "in", "-o", ".", *flags) == 0
    assert "already exists" in refused(capsys, "train", "in/a.png", *flags)
    assert run("train", "in/a.png", *flags, "--resume") == 0
    assert run("info", "a.safetensors") == 0
    assert "all 157x131 pixels of its exemplar" in capsys.readouterr().out
    events = EventAccumulator("runs/a").Reload()
    assert len(events.Scalars("unevenness")) == 2
    assert events.Scalars("validation/gram")[0].value < 0.5
    assert events.Images("sample/colour")[0].width == 157
    assert run("sample", "a.safetensors", "-o", "s.png", "--positions", "p.tif", "--count", 2) == 0
    assert capsys.readouterr().out.split() == ["s_0.png", "p_0.tif", "s_1.png", "p_1.tif"]
    assert "is also the picture" in refused(
        capsys, "sample", "a.safetensors", "-o", "s.png", "--positions", "s.png"
    )
    assert "16 bits" in refused(
        capsys, "sample", "a.safetensors", "-o", "s.png", "--positions", "p.jpg"
    )
    assert "needs a mosaic" in refused(
        capsys, "sample", model, "-o", "s.png", "--positions", "p.png"
    )
    assert "no ONNX form" in refused(capsys, "export", "a.safetensors", "-o", "a.onnx")
    assert not (here / "s.png").exists()
    with pytest.raises(SettingsError, match="one device"):
        fastgen.train("in/a.png", model="mosaic", devices=2)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m, t: m["mosaic"].update(size=[158, 131]), "pixels do not fit"),
        (lambda m, t: m["mosaic"].update(size=[65536, 65536]), "absurd"),
        (lambda m, t: m["mosaic"].update(start_level=15), "must fit into its exemplar"),
        (lambda m, t: m["mosaic"]["corrections"].pop(), "levels must fall"),
        (lambda m, t: t.pop("penalties"), "tables do not fit"),
        (lambda m, t: t["pixels"][99:120].fill_(7), "its pixels"),
    ],
)
def test_damage_is_named(fitted, change, cause, tmp_path):
    fitted["natural"].save(path := tmp_path / "m")
    with safetensors.safe_open(path, "pt") as file:
        manifest = json.loads(file.metadata()["fastgen"])
    change(manifest, tensors := safetensors.torch.load(path.read_bytes()))
    metadata = {"fastgen_format": "2", "fastgen": json.dumps(manifest)}
    path.write_bytes(safetensors.torch.save(tensors, metadata))
    with pytest.raises(FileError, match=cause):
        fastgen.load(path)
