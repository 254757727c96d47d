"""Files saved in each released format still open. Never regenerate these fixtures."""

import re
import shutil

import numpy as np
import pytest
import released
import torch.nn.functional as F
import yaml
from helpers import EXEMPLARS, LEVEL, run

import fastgen
from fastgen.core.files import bundled
from fastgen.core.settings import flattened
from fastgen.learn.exemplar.pictures import read_picture
from fastgen.learn.losses.gram_score import GramScore
from fastgen.learn.runs.recipe_files import load_recipe, stored_recipe

V1, V2, V3 = (released.FIXTURES / f"v{number}" for number in (1, 2, 3))
every_format = pytest.mark.parametrize("folder", [V1, V2, V3], ids=["v1", "v2", "v3"])


@pytest.mark.parametrize("stored", released.PICTURES, ids=lambda path: path.stem)
def test_a_seed_keeps_its_picture(stored):
    released.check(stored)


@every_format
@pytest.mark.parametrize("model", ["ulyanov", "johnson", "sgan", "mosaic", "optimize"])
def test_a_recipe_keeps_the_values_that_its_model_reads(folder, model):
    stored = dict(flattened(yaml.safe_load((folder / "recipe.yaml").read_text())))
    recipe = load_recipe(folder / "recipe.yaml", model=model)
    loaded = dict(flattened(recipe.model_dump(mode="json")))
    renamed = {"centring": "high_pass_radius", "centred_scales": "high_pass_scales"}
    renamed |= {"grading": "colour_correction"}
    stored = {re.sub(r"\w+$", lambda m: renamed.get(m[0], m[0]), k): v for k, v in stored.items()}
    stored |= {k: "pyramid" for k, v in stored.items() if v in ("lean", "compact")}
    stored |= {k: "auto" for k, v in stored.items() if v == "l-bfgs-b"}
    stored["optimize.scales"] = None  # it was 1, which a resolution overrode
    changed = {"format", "model", *["exemplar.resolution"] * (model == "mosaic")}
    shared = (stored.keys() & dict(flattened(recipe.values())).keys()) - changed
    assert len(shared) > 2
    assert {key: loaded[key] for key in shared} == {key: stored[key] for key in shared}


def test_a_recipe_of_format_4_keeps_its_values():
    path = released.FIXTURES / "v4" / "recipe.yaml"
    stored = dict(flattened(yaml.safe_load(path.read_text())))
    assert stored.items() <= dict(flattened(load_recipe(path).values())).items()


def test_a_recipe_that_says_nothing_keeps_its_formats_behaviour(tmp_path):
    (tmp_path / "r.yaml").write_text("format: 1\nmodel: sgan")
    old = load_recipe(tmp_path / "r.yaml")
    assert (old.generator.variation, old.adversarial.discriminator.whitening) == (False, 0)
    assert stored_recipe({"format": 2}).exemplar.enlarge
    old = stored_recipe({"format": 3})
    assert (old.model, old.exemplar.resolution, old.exemplar.enlarge) == ("ulyanov", None, False)


def test_a_flow_recipe_keeps_what_it_did():
    old = {
        "flow": {"learning_rate": 0.01, "local_spectrum": 0.7, "momentum": 0.5},
        "flow_detail": {"steps": 9, "learning_rate": 0.02, "crop": 48, "first": {"batch": 3}},
        "detail": {"steps": 77, "loss": {"local_spectrum": {"weight": 2}}},
        "generator": {"flow": {"fine_guidance": 0, "renewal": 0.9}},
    }
    new = stored_recipe(old | {"format": 3, "model": "flow"})
    assert new.steps == {"flow": 2700, "detail": 5, "grain": 9}
    groups = new.flow, new.detail, new.grain
    assert [one.learning_rate for one in groups] == [0.005, 0.001, 0.02]
    assert [(one.crop, one.batch) for one in groups] == [(64, 2), (48, 3), (48, 1)]
    assert [loss.local_spectrum.weight for loss in (new.loss, new.detail.loss)] == [0.7, 2]
    assert "projected_gan" not in new.detail.loss.weights
    assert (new.grain.crops, new.generator.flow.fine_noise_levels) == (4, (5, 1.6))
    assert {(one.denoising_rate, one.adam_share, one.shrinkage) for one in groups} == {
        (0.015, 0.25, 0)
    }
    assert (new.generator.flow.eta, new.flow.momentum) == (0.9, 0.5)
    assert stored_recipe(new.values()) == new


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


@pytest.mark.parametrize("name", bundled("checkpoints", ".safetensors"))
def test_bundled_models_open_by_name_and_resemble_their_exemplars(name, here, vgg):
    texture = fastgen.load(name)
    small = EXEMPLARS / f"{name}.png"
    (path,) = [small] if small.exists() else EXEMPLARS.glob(f"large/{texture.info()['exemplar']}.*")
    exemplar = read_picture(path)
    side = exemplar.shape[1]
    sample = texture.sample(side)[texture.maps["colour"]]
    exemplar, sample = (F.avg_pool2d(one, side // 256) for one in (exemplar, sample))
    assert GramScore(exemplar, vgg)(sample[None]) < 0.08
