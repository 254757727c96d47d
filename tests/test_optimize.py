import pytest
import torch
from helpers import FEW_LAYERS, chw, noise_picture
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import fastgen
from fastgen.errors import SettingsError
from fastgen.learn.evaluation.functional import seam_visibility
from fastgen.learn.iterative import minimisers
from fastgen.learn.runs.settings.optimize import OptimizeSettings

SHALLOW = {"loss.style.layers": ["relu1_1"], "loss.cross_correlation.layers": ["relu1_1"]}
PICTURE = chw(noise_picture(32, 36))


def optimize(picture=PICTURE, steps=15, settings=(), **options):
    settings = {**SHALLOW, **dict(settings)}
    return fastgen.optimize(picture, steps=steps, settings=settings, progress=False, **options)


@pytest.mark.parametrize("method", ["l-bfgs-b", "tnc", "cg", "torch-lbfgs", "adam"])
def test_each_method_descends_for_exactly_its_steps(method, tmp_path):
    loss = FEW_LAYERS | {"loss.patches": {"weight": 0.5, "whitening": 1}}  # the bound is for these
    settings = {"optimize.method": method, **loss}
    pixels = optimize(chw(noise_picture(40, 48)), 30, settings, run_dir=tmp_path)
    totals = [
        event.value for event in EventAccumulator(str(tmp_path)).Reload().Scalars("loss/total")
    ]
    assert len(totals) == 30
    assert min(totals) < 0.1 * totals[0]
    assert 0 <= pixels.min() <= pixels.max() <= 1


@pytest.mark.parametrize(
    ("settings", "side", "by_scipy"),
    [({}, 512, True), ({}, 513, False), ({"method": "l-bfgs-b"}, 513, True)],
)
def test_by_default_scipy_gets_no_large_picture(settings, side, by_scipy, monkeypatch):
    calls = []
    monkeypatch.setattr(minimisers.optimize, "minimize", lambda *_, **__: calls.append(1))
    flat = torch.zeros(3, side, side)
    minimisers.minimise(lambda _: (0.0, flat), flat, OptimizeSettings(**settings))
    assert bool(calls) == by_scipy


@pytest.mark.parametrize("size", [(33, 37), (101, 35)])
def test_any_size(size):
    assert optimize(steps=2, size=size).shape == (3, *size[::-1])


def test_a_tile_has_no_seam():
    without = {"loss.spectrum.weight": 0}
    assert seam_visibility(optimize(steps=40, tile=True, settings=without)) < 1.2
    assert seam_visibility(optimize(steps=40, settings=without)) > 1.5


def test_coarse_to_fine():
    two = {"optimize.scales": 2}
    assert optimize(chw(noise_picture(64, 70)), 2, two, size=(65, 64)).shape == (3, 64, 65)
    with pytest.raises(SettingsError, match="at least 64 px"):
        optimize(settings=two)


def test_content_decides_the_layout():
    content = chw(noise_picture(36, 44, seed=5))
    pixels = optimize(content=content, steps=25, settings={"loss.content.layers": ["relu2_1"]})
    assert torch.stack([pixels.ravel(), content.ravel()]).corrcoef()[0, 1] > 0.5


def test_a_seed_decides_the_picture():
    first, again, other = (optimize(steps=3, seed=seed) for seed in (1, 1, 2))
    assert torch.equal(first, again)
    assert not torch.allclose(first, other)
