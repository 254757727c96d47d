import gc
import os
from unittest.mock import patch

import numpy as np
import pytest
from helpers import TINY, noise_picture
from hypothesis import settings
from PIL import Image

import fastgen
from fastgen.learn.features.build import build_network, standard_vgg
from fastgen.learn.features.settings import NetworkSettings
from fastgen.learn.losses.settings import GROUPS, TERMS
from fastgen.learn.runs.recipe import MODELS, models

# Tolerances and exact comparisons are a CPU's. torch reads this when it first looks for a GPU.
os.environ["CUDA_VISIBLE_DEVICES"] = ""
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_kernel_cache(tmp_path_factory):
    with patch.dict(os.environ, FASTGEN_CACHE=str(tmp_path_factory.mktemp("cache"))):
        yield


@pytest.fixture(scope="session")
def vgg():
    return standard_vgg()


@pytest.fixture(scope="session", autouse=True)
def one_vgg_for_every_run(vgg):
    """Transforming its weights takes longer than a tiny run."""

    def shared(settings, exemplar):
        return vgg if settings == NetworkSettings() else build_network(settings, exemplar)

    with patch("fastgen.learn.training.plan.build_network", shared):
        yield


@pytest.fixture(scope="module", autouse=True)
def collect_only_new_garbage():
    """Each stage of a run ends in a collection, which would search all that is imported."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def exemplar(tmp_path_factory):
    path = tmp_path_factory.mktemp("exemplar") / "blobs.png"
    Image.fromarray((noise_picture(48, 48) * 255).astype(np.uint8)).save(path)
    return path


@pytest.fixture(scope="session")
def model(exemplar, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "blobs.safetensors"
    fastgen.train(exemplar, path, steps=2, settings=TINY, progress=False)
    return path


@pytest.fixture(autouse=True)
def forget_what_a_test_registers():
    models()
    with patch.dict(GROUPS), patch.dict(MODELS), patch.dict(TERMS):
        yield


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def checkpoint_at_every_step(monkeypatch):
    monkeypatch.setattr("fastgen.learn.training.reports.CHECKPOINT_SECONDS", 0)
