"""Files saved in each released format still open. Never regenerate these fixtures."""

import shutil

import pytest
from helpers import LEVEL, ROOT, run

import fastgen
from fastgen.files import bundled
from fastgen.images.read import read_picture
from fastgen.recipe import load_recipe

V1 = ROOT / "tests" / "fixtures" / "v1"


@pytest.mark.parametrize(
    ("name", "options"), [("far", {"origin": (-(10**9), 12345)}), ("tile", {"tile": True})]
)
def test_a_seed_keeps_its_picture(name, options):
    drawn = fastgen.load(V1 / "model.safetensors").sample(47, 33, seed=7, **options)
    assert (drawn - read_picture(V1 / f"{name}.png").pixels).abs().max() <= LEVEL


def test_a_recipe_keeps_its_values():
    recipe = load_recipe(V1 / "recipe.yaml")
    assert (recipe.training.steps, recipe.generator.ulyanov.widths) == (6, (12, 12, 12))


def test_a_checkpoint_resumes(here):
    shutil.copy(V1 / "checkpoint.ckpt", here)
    assert run("train", V1 / "exemplar.png", "-o", "m", "--run-dir", ".", "--resume") == 0
    resumed, whole = (fastgen.load(m).sample(40) for m in ("m", V1 / "model.safetensors"))
    assert fastgen.load("m").info()["steps"] == 6
    assert (resumed - whole).abs().mean() < 0.25 * whole.std()


@pytest.mark.parametrize("name", bundled("checkpoints", ".safetensors"))
def test_bundled_models_open_by_name_and_resemble_their_exemplars(name, here):
    texture = fastgen.load(name)
    colour = texture.sample(256)[texture.maps["colour"]]
    (scores,) = fastgen.evaluate(ROOT / "docs" / "exemplars" / f"{name}.png", colour)
    assert scores["gram"] < 0.08
