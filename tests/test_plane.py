"""One suite for every generator: a pixel depends on its seed and its coordinates alone."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import onnxruntime
import pytest
import torch
from helpers import KINDS, LEVEL, untrained
from hypothesis import given, settings
from hypothesis import strategies as st

import fastgen
from fastgen.draw.network.renderer import NumPyBackEnd, Renderer
from fastgen.draw.tensors.back_end import TorchBackEnd
from fastgen.learn.evaluation.functional import seam_visibility
from fastgen.model.windows import Plane, Window

places = st.sampled_from([0, -37, 10**9, -(10**9), 1_999_999_900]).flatmap(
    lambda near: st.integers(near - 40, near + 40)
)


@pytest.fixture(scope="module", params=KINDS)
def pair(request):
    return untrained(**KINDS[request.param])


@pytest.fixture(scope="module")
def texture(pair):
    return pair[1]


@pytest.mark.parametrize(("size", "tile"), [((1, 1), False), ((1, 33), True), ((137, 2), False)])
def test_any_size_is_exact(texture, size, tile):
    pixels = texture.sample(*size, tile=tile)
    assert pixels.shape[1:] == size[::-1]
    assert pixels.dtype == torch.float32
    assert 0 <= pixels.min() <= pixels.max() <= 1


@settings(max_examples=4)
@given(places, places, st.integers(0, 20), st.integers(0, 20))
def test_overlapping_windows_agree(texture, x, y, right, down):
    whole = texture.sample(40, 35, seed=3, origin=(x, y))
    part = texture.sample(20, 15, seed=3, origin=(x + right, y + down))
    assert whole.std((1, 2)).min() > 2 * LEVEL
    assert (whole[:, down : down + 15, right : right + 20] - part).abs().max() < 0.1 * LEVEL


@settings(max_examples=4)
@given(st.integers(20, 70), st.integers(20, 70), st.integers(-99, 99), st.integers(-99, 99))
def test_a_tile_is_a_torus(texture, width, height, x, y):
    tile = texture.sample(width, height, tile=True)
    moved = texture.sample(width, height, tile=True, origin=(x, y))
    assert (tile.roll((-y, -x), (1, 2)) - moved).abs().max() < 0.1 * LEVEL


@pytest.mark.parametrize("size", [(637, 477), (257, 257)])
def test_an_odd_tile_shows_no_seam(size):
    paving = fastgen.load("paving")
    assert (
        np.mean([seam_visibility(paving.sample(*size, seed=s, tile=True)) for s in range(4)]) <= 1.2
    )


@pytest.mark.parametrize(("axis", "dim"), [("x", 2), ("y", 1)])
def test_a_tile_of_one_axis_is_a_cylinder(texture, axis, dim):
    tile = texture.sample(45, 38, tile_axis=axis)
    moved = texture.sample(45, 38, tile_axis=axis, origin=(17, 0) if axis == "x" else (0, 17))
    assert (tile.roll(-17, dim) - moved).abs().max() < 0.1 * LEVEL


def test_the_callers_precision_device_and_threads_change_nothing(texture):
    expected = texture.sample(40)
    torch.set_default_dtype(torch.float64)
    try:
        with torch.autocast("cpu"), torch.device("meta"):
            assert torch.equal(texture.sample(40), expected)
    finally:
        torch.set_default_dtype(torch.float32)
    with ThreadPoolExecutor(2) as threads:
        assert all(torch.equal(one, expected) for one in threads.map(texture.sample, [40] * 4))


def test_seeds_differ(texture):
    assert (texture.sample(32, seed=1) - texture.sample(32, seed=2)).abs().mean() > 2 * LEVEL


def test_folded_pieces_match_the_training_network(pair, monkeypatch):
    generator, texture = pair
    monkeypatch.setattr("fastgen.draw.network.renderer.BLOCK_SIDES", {2: 50, 1: 38})
    texture = pickle.loads(pickle.dumps(texture))  # for a renderer with those tiers
    monkeypatch.setattr(texture._renderer.back_end, "piece", (15, 20))
    with torch.no_grad():
        expected = generator(Window.at(-5, 7, 75, 41), Plane((9, 4)))[1, :3].clamp(0, 1)
    drawn = texture.sample(75, 41, seed=4, origin=(-5, 7))[:3]
    assert (drawn - expected).abs().max() < 0.1 * LEVEL


def test_saving_and_pickling_keep_the_picture(texture, tmp_path):
    texture.save(tmp_path / "m.safetensors")
    for copy in (fastgen.load(tmp_path / "m.safetensors"), pickle.loads(pickle.dumps(texture))):
        assert torch.equal(copy.sample(33, seed=5), texture.sample(33, seed=5))


def test_onnx_draws_the_same_pictures(texture, tmp_path):
    texture.export(tmp_path / "m.onnx")
    session = onnxruntime.InferenceSession(tmp_path / "m.onnx")
    for seed, origin, size in [(0, (0, 0), (1, 1)), (2**32 - 1, (-7, 10**9 + 1), (61, 38))]:
        inputs = {"seed": np.array(seed), "origin": np.array(origin), "size": np.array(size)}
        expected = texture.sample(*size, seed=seed, origin=origin).numpy()
        np.testing.assert_allclose(session.run(["image"], inputs)[0], expected, atol=0.5 * LEVEL)


@pytest.mark.parametrize("back_end", [NumPyBackEnd(), TorchBackEnd("cpu")], ids=["NumPy", "torch"])
def test_the_other_back_ends_agree_with_the_kernels(texture, back_end):
    other = pickle.loads(pickle.dumps(texture))
    other._renderer = Renderer(texture._renderer.program, back_end)
    view = {"width": 45, "height": 38, "tile_axis": "x"}  # one odd period, and one endless axis
    expected = texture.sample(**view)
    assert (other.sample(**view) - expected).abs().max() < 0.1 * LEVEL
    assert other.array(2).shape == (2, 2, len(expected))
