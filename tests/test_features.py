import pickle
import urllib.error
import zipfile

import numpy as np
import pytest
import torch
import torch.nn.functional as F
import torchvision
from helpers import chw, noise_picture
from torchvision.models.feature_extraction import create_feature_extractor

from fastgen.errors import FileError
from fastgen.learn.features import bank_filters, weights
from fastgen.learn.features.bank import FilterBank
from fastgen.learn.features.build import build_network
from fastgen.learn.features.settings import NetworkSettings
from fastgen.learn.features.weights import normalised_vgg19

PICTURE = chw(noise_picture(80, 76))


def network(name, **options):
    return build_network(NetworkSettings(name=name, **options), PICTURE)


def assert_close(found, expected):
    assert (found - expected).norm() < 1e-3 * expected.norm()


def test_normalised_vgg_matches_a_plain_reading_of_its_file(vgg):
    file = weights.normalised_vgg19()
    x = F.conv2d(PICTURE[None], file["0.weight"], file["0.bias"])
    for index in (2, 5, 9, 12, 16, 19, 22, 25, 29, 32, 35, 38, 42):
        x = F.avg_pool2d(x, 2) if index in (9, 16, 29, 42) else x
        x = F.conv2d(x, file[f"{index}.weight"], file[f"{index}.bias"], padding=1).relu()
    assert_close(vgg(PICTURE[None], ["relu5_1"])["relu5_1"], x)
    assert not vgg.state_dict()


def test_vgg_runs_only_as_deep_as_needed(vgg):
    with vgg.convs["relu2_1"].register_forward_hook(lambda *_: pytest.fail("went too deep")):
        assert vgg(PICTURE[None], ["pool1"])["pool1"].shape == (1, 64, 40, 38)


def test_altered_weights_are_refused(monkeypatch):
    monkeypatch.setattr(weights, "NORMALISED_VGG_SHA256", "0" * 64)
    with pytest.raises(FileError, match="wrong SHA-256"):
        weights.normalised_vgg19.__wrapped__()


@pytest.mark.parametrize(
    ("name", "ours", "theirs"),
    [
        ("vgg16", "pool3", "features.16"),
        ("alexnet", "features.11", "features.11"),
        ("resnet50", "layer3", "layer3"),
        ("googlenet", "inception4e", "inception4e"),
        ("inception_v3", "Mixed_6e", "Mixed_6e"),
    ],
)
def test_a_users_file_gives_torchvisions_own_features(name, ours, theirs, tmp_path):
    options = (
        {"transform_input": True, "init_weights": False}
        if name in ("googlenet", "inception_v3")
        else {}
    )
    with torch.device("meta"):
        model = torchvision.models.get_model(name, **options).eval()
    model.classifier = torch.nn.Identity()
    torch.manual_seed(0)
    for module in model.to_empty(device="cpu").modules():
        getattr(module, "reset_parameters", lambda: None)()
    torch.save(model.state_dict(), tmp_path / "w.pth")
    plain = torchvision.transforms.Normalize(weights.IMAGENET_MEAN, weights.IMAGENET_STD)
    expected = create_feature_extractor(model, [theirs], suppress_diff_warning=True)(
        plain(PICTURE[None])
    )[theirs]
    loaded = network(name, weights=str(tmp_path / "w.pth"), pooling="max")
    assert_close(loaded(PICTURE[None], [ours, *loaded.default_layers])[ours], expected)
    assert not loaded.state_dict()


def test_being_offline_is_explained(monkeypatch):
    def offline(*_, **__):
        raise urllib.error.URLError("no route")

    monkeypatch.setattr(torchvision.models.WeightsEnum, "get_state_dict", offline)
    with pytest.raises(FileError, match=r"cannot download.*alexnet.*loss\.network\.weights"):
        network("alexnet")


@pytest.mark.parametrize("name", ["vgg19", "resnet50"])
@pytest.mark.parametrize(
    ("content", "cause"), [({"x": torch.ones(1)}, "not .* weights"), (print, "plain tensors")]
)
def test_wrong_files_are_refused(name, content, cause, tmp_path):
    torch.save(content, tmp_path / "w.pth")
    with pytest.raises(FileError, match=cause):
        network(name, weights=str(tmp_path / "w.pth"))


def test_a_torch_that_refuses_its_old_format_still_gets_the_vgg(monkeypatch, tmp_path):
    def as_in_2_16(file, weights_only, load=torch.load, **options):
        if weights_only and not zipfile.is_zipfile(file):
            raise pickle.UnpicklingError("... a checkpoint that is not in the zipfile format, ...")
        return load(file, weights_only=weights_only, **options)

    monkeypatch.setattr(torch, "load", as_in_2_16)
    weights = normalised_vgg19.__wrapped__()
    assert weights["2.weight"].shape == (64, 3, 3, 3)
    torch.save({"x": torch.ones(1)}, tmp_path / "w.pth", _use_new_zipfile_serialization=False)
    with pytest.raises(FileError, match=r"not in torch's zip format.*safetensors"):
        network("vgg19", weights=str(tmp_path / "w.pth"))


@pytest.mark.parametrize("side", [15, 55])
def test_fft_convolution_matches_the_direct_one(side):
    filters = bank_filters.random_filters(4, side, torch.Generator().manual_seed(0))
    images = PICTURE[None, :, :20, :61]
    found = FilterBank([filters]).groups[0](images)
    assert_close(found, F.conv2d(images, filters, padding=side // 2))


@pytest.mark.parametrize(
    ("name", "maps"),
    [
        ("random-363", 363),
        ("random-3267", 3267),
        ("random-multiscale", 1024),
        ("fourier-3267", 3267),
        ("kmeans-363", 363),
    ],
)
def test_banks_have_the_papers_sizes(name, maps, monkeypatch):
    monkeypatch.setattr(bank_filters, "PATCHES", 1000)
    found = network(name)(PICTURE[None, :, :16, :17], ["bank"])["bank"]
    assert found.shape == (1, maps, 16, 17)
    assert found.min() == 0 < found.max()


@pytest.mark.parametrize("name", ["fourier-363", "pca-363"])
def test_complete_banks_are_orthonormal(name):
    filters = network(name).groups[0].weight.flatten(1)
    np.testing.assert_allclose(filters @ filters.T, np.eye(363), atol=1e-4)


def test_a_bank_learns_from_a_folder(exemplar, tmp_path):
    own, other = (network("pca-363", patch_folder=f) for f in (None, str(exemplar.parent)))
    assert not torch.allclose(own.groups[0].weight, other.groups[0].weight)
    with pytest.raises(FileError, match="no pictures"):
        network("pca-363", patch_folder=str(tmp_path))


def test_whitening_removes_correlation():
    mixed = torch.randn(5000, 2, generator=torch.Generator().manual_seed(0)) @ torch.tensor(
        [[2.0, 1], [0, 1]]
    )
    np.testing.assert_allclose(bank_filters.whitened(mixed).T.cov(), np.eye(2), atol=0.02)
