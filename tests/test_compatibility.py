"""Files saved in each released format still open. Never regenerate these fixtures."""

import json
import shutil

import numpy as np
import pytest
import released
import torch.nn.functional as F
import yaml
from helpers import EXEMPLARS, LEVEL, run
from surface import public_surface

import fastgen
from fastgen.core.files import bundled
from fastgen.core.settings import flattened
from fastgen.evaluation import GramDistance
from fastgen.learn.exemplar.pictures import read_picture
from fastgen.learn.losses.settings import TERMS
from fastgen.learn.runs.recipe import RENAMED, RETIRED, Recipe, load_recipe

V1, V2, V3 = (released.FIXTURES / f"v{number}" for number in (1, 2, 3))
every_format = pytest.mark.parametrize("folder", [V1, V2, V3], ids=["v1", "v2", "v3"])


@pytest.mark.parametrize("stored", released.PICTURES, ids=lambda path: path.stem)
def test_a_seed_keeps_its_picture(stored):
    released.check(stored)


@every_format
def test_a_recipe_keeps_its_values(folder):
    stored = dict(flattened(yaml.safe_load((folder / "recipe.yaml").read_text())))
    loaded = dict(flattened(load_recipe(folder / "recipe.yaml").model_dump(mode="json")))
    for key, value in stored.items():
        group, dot, name = key.rpartition(".")
        if key in RETIRED:
            continue
        value = "pyramid" if value in ("lean", "compact") else value
        assert loaded[group + dot + RENAMED.get(name, name)] == value, key


def test_released_names_of_settings_still_work():
    old = {"centring": 9, "centred_scales": [2], "grading": True}
    new = {"high_pass_radius": 9, "high_pass_scales": [2], "colour_correction": True}
    for loop in ("training", "adversarial"):
        assert Recipe().changed({loop: old}) == Recipe().changed({loop: new}) != Recipe()


def test_retired_settings_are_still_accepted():
    given = {"high_pass_scales": [2, 8], "high_pass_radius": 0, "centred_scales": [2]}
    assert Recipe().changed({"detail": given}) == Recipe()


@pytest.mark.parametrize("kind", ["ulyanov", "sgan"])
def test_a_checkpoint_resumes(kind, here):
    shutil.copy(V1 / f"{kind}.ckpt", here / "checkpoint.ckpt")
    assert run("train", V1 / "exemplar.png", "-o", "m", "--run-dir", ".", "--resume") == 0
    finished = V1 / "models" / f"resumed-{kind}.safetensors"
    resumed, whole = (fastgen.load(m).sample(40) for m in ("m", finished))
    assert fastgen.load("m").info()["steps"] == 6
    assert (resumed - whole).abs().mean() < 0.25 * whole.std((1, 2)).mean()


@pytest.mark.parametrize(
    "stored", sorted(released.FIXTURES.glob("*/checkpoints/*.ckpt")), ids=lambda path: path.stem
)
def test_a_checkpoint_of_each_stage_resumes(stored, here):
    shutil.copy(stored, here / "checkpoint.ckpt")
    assert run("train", V2 / "exemplar.png", "-o", "m", "--run-dir", ".", "--resume") == 0
    resumed, whole = fastgen.load("m"), np.load(stored.with_suffix(".npy")) * LEVEL
    assert resumed.info()["steps"] == 12
    assert np.abs(resumed.sample(40).numpy() - whole).mean() < 0.25 * whole.std((1, 2)).mean()


@every_format
def test_no_released_name_is_lost(folder):
    names = json.loads((folder / "surface.json").read_text())
    assert set(names) - set(public_surface()) == set()


@pytest.mark.parametrize("name", bundled("checkpoints", ".safetensors"))
def test_bundled_models_open_by_name_and_resemble_their_exemplars(name, here):
    texture = fastgen.load(name)
    small = EXEMPLARS / f"{name}.png"
    (path,) = [small] if small.exists() else EXEMPLARS.glob(f"large/{texture.info()['exemplar']}.*")
    exemplar = read_picture(path)
    side = exemplar.shape[1]
    sample = texture.sample(side)[texture.maps["colour"]]
    exemplar, sample = (F.avg_pool2d(one, side // 256) for one in (exemplar, sample))
    assert GramDistance(exemplar)(sample[None]) < 0.08


def test_a_program_keeps_the_names_that_it_registered_before_fastgen_did():
    @fastgen.generators.register("flow")
    class Own(fastgen.generators.Architecture):
        def blueprint(self, channels, guided):
            return ()

    fastgen.losses.register("local_spectrum")(type("Term", (TERMS["total_variation"],), {}))
    assert "local_spectrum" not in Recipe.parse({"loss": {}}).loss.terms
    assert isinstance(Recipe.parse({"model": "flow", "generator": {}}).architecture, Own)
