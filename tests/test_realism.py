"""The realism scores, with a tiny DINOv2 of random weights."""

import json
import sys

import numpy as np
import pytest
import torch
from helpers import chw, noise_picture, refused, run
from PIL import Image
from scipy import linalg
from transformers import Dinov2Config, Dinov2Model

from fastgen.errors import FileError, SettingsError
from fastgen.evaluation import Realism
from fastgen.learn.evaluation.realism import moments, relative_frechet

EXEMPLAR = chw(noise_picture(300, 320, blur=3))


@pytest.fixture(scope="module")
def weights(tmp_path_factory):
    sizes = {"hidden_size": 8, "num_hidden_layers": 1, "num_attention_heads": 2}
    with torch.random.fork_rng():
        torch.manual_seed(0)
        Dinov2Model(Dinov2Config(**sizes)).save_pretrained(folder := tmp_path_factory.mktemp("w"))
    return folder


def test_the_distance_is_frechets_over_the_exemplars_variance():
    random = np.random.default_rng(0)
    a, b = (random.normal(shift, size=(200, 5)) @ random.normal(size=(5, 5)) for shift in (0, 1))
    first, second = np.cov(a.T), np.cov(b.T)
    apart = np.trace(first + second - 2 * linalg.sqrtm(first @ second).real)
    expected = (np.square(a.mean(0) - b.mean(0)).sum() + apart) / np.trace(first)
    found = relative_frechet(*(moments(torch.from_numpy(x)) for x in (a, b)))
    assert found.item() == pytest.approx(expected, rel=1e-5)


def test_the_same_texture_scores_better_than_another(weights):
    metric = Realism(EXEMPLAR, weights)
    pictures = EXEMPLAR, *(chw(noise_picture(400, 400, seed=1, blur=blur)) for blur in (3, 0.5))
    itself, alike, other = (metric(picture[None]) for picture in pictures)
    for name in ("far", "near"):
        assert itself[name] == pytest.approx(0, abs=1e-3)
        assert 3 * alike[name] < other[name]
        assert itself[name] < metric.compute()[name] < other[name]
    assert not metric.state_dict()


def test_a_small_exemplar_has_no_near_and_a_small_picture_is_refused(weights):
    metric = Realism(EXEMPLAR[:, :100, :100], weights)
    assert list(metric(EXEMPLAR[None])) == ["far"]
    with pytest.raises(SettingsError, match="at least 98 px"):
        metric(EXEMPLAR[None, :, :90])


def test_the_command(weights, here, capsys):
    Image.fromarray((255 * EXEMPLAR[:, :64, :64]).byte().permute(1, 2, 0).numpy()).save("a.png")
    flags = "--resolution", "full", "--json", "--realism-weights", weights
    assert run("evaluate", "a.png", "a.png", *flags) == 0
    (row,) = json.loads(capsys.readouterr().out)
    assert row["far"] == pytest.approx(0, abs=1e-3)
    line = refused(capsys, "evaluate", "a.png", "a.png", *flags[:-1], "nowhere")
    assert "huggingface.co/facebook/dinov2-small" in line


def test_what_is_missing_is_named(weights, tmp_path, monkeypatch):
    (tmp_path / "config.json").write_bytes((weights / "config.json").read_bytes())
    with pytest.raises(FileError, match=r"cannot load DINOv2.*model\.safetensors"):
        Realism(EXEMPLAR, tmp_path)
    monkeypatch.setitem(sys.modules, "transformers", None)
    with pytest.raises(SettingsError, match="pip install transformers"):
        Realism(EXEMPLAR)
