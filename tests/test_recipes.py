import numpy as np
import pytest
import yaml
from helpers import LEVEL, RGB, chw, noise_picture, refused, run

import fastgen
from fastgen.core.files import bundled
from fastgen.core.settings import flattened
from fastgen.errors import SettingsError
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.runs.recipe import default_recipe
from fastgen.learn.runs.recipe_files import load_recipe, stored_recipe
from fastgen.learn.training.plan import Plan

NETWORKS = "flow", "ulyanov", "johnson", "sgan"
TEXT = "# café\nflow:\n  learning_rate: 1e-3\ngenerator:\n  lattice: off\nloss:\n"
EXPECTED = load_recipe(None, {"flow.learning_rate": 0.001, "generator.lattice": "off"})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_recipes_as_people_save_them(encoding, newline, tmp_path):
    (tmp_path / "r.yaml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert load_recipe(tmp_path / "r.yaml") == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "text", "cause"),
    [("cp1252", TEXT, "save it as UTF-8"), ("utf-8", "flow:\n\xa0\xa0steps: 5", r"\\xa0steps")],
)
def test_what_cannot_be_read_is_named(encoding, text, cause, tmp_path):
    (tmp_path / "r.yaml").write_bytes(text.encode(encoding))
    with pytest.raises(SettingsError, match=cause):
        load_recipe(tmp_path / "r.yaml")


@pytest.mark.parametrize("model", [*NETWORKS, "mosaic", "optimize"])
def test_a_printed_recipe_is_short_and_reads_back(model, tmp_path, capsys):
    assert run("recipe", "--model", model, "--exemplar.size", 99) == 0
    (tmp_path / "r.yaml").write_text(printed := capsys.readouterr().out)
    assert len(dict(flattened(yaml.safe_load(printed)))) <= 100
    assert load_recipe(tmp_path / "r.yaml") == default_recipe(model).changed({"exemplar.size": 99})


def test_a_printed_recipe_explains_a_setting_whose_default_a_subclass_changed(capsys):
    assert run("recipe") == 0
    assert "\ngrain:\n  # The number of steps.\n  steps: " in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--training.steps 5", "flow does not read training.steps, unlike johnson, ulyanov"),
        ("--model sgan --loss.style.weight 2", "sgan does not read loss.style.weight"),
        ("--model johnson --generator.ulyanov.depth 1", "does not read generator.ulyanov.depth"),
        ("--model mosaic --generator.variation false", "mosaic does not read"),
        ("--loss.content.weight 1", "unlike optimize"),
        ("--loss.mirror.flips [vertical]", "not read while loss.mirror.weight is 0"),
        ("--loss.network.whiten false", "not read while loss.network.name is vgg19"),
        ("gatys --loss.spectrum.method cut", "not read while loss.spectrum.weight is 0"),
        ("--loss.network.name pca-363 --loss.network.pooling max", "not read while"),
        ("--flow_detail.steps 5", "has moved or gone; see CHANGELOG.md"),
        ("--model ulyanov --training.centring 5", "has moved or gone; see CHANGELOG.md"),
        ("--grain.momentum 0.5", "is now a constant; see CHANGELOG.md"),
        ("fast --model mosaic", "no settings for mosaic"),
        ("paper-sgan --model flow", "flow does not read"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(flags, cause, capsys):
    assert cause in refused(capsys, "recipe", *flags.split())


def test_a_term_may_be_switched_off_beside_its_settings():
    assert not load_recipe(
        "berger", {"loss.cross_correlation.weight": 0}
    ).loss.cross_correlation.weight


@pytest.mark.parametrize("model", NETWORKS)
def test_each_network_has_a_fast_and_a_better_recipe(model):
    fast, usual, better = (load_recipe(name, model=model) for name in ("fast", None, "quality"))
    light, full = ([stage.layers for stage in one.stages(2, 3, False)] for one in (fast, usual))
    assert light != full
    assert sum(better.steps.values()) > 2 * sum(usual.steps.values())
    assert {one.exemplar.resolution for one in (fast, usual, better)} == {"full"}


def test_optimize_borrows_a_models_loss():
    assert load_recipe("paper-ulyanov", model="optimize").loss == load_recipe("paper-ulyanov").loss
    assert load_recipe("random-multiscale", model="optimize").optimize.steps == 60


def test_steps_shorten_the_later_stages_too_unless_they_are_given():
    usual = load_recipe("quality", model="flow").steps
    tenth = load_recipe("quality", {"grain.steps": 7}, steps=usual["flow"] // 10)
    assert tenth.steps == {"flow": usual["flow"] // 10, "detail": usual["detail"] // 10, "grain": 7}
    assert load_recipe("quality", steps=tenth.flow.steps, usual=tenth) == tenth


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "loss: {stile: {weight: 1}}",
            "loss: unknown setting 'stile'; choose from network, con",
        ),
        ("flow: {steps: 0}", "flow.steps: should be greater than or equal to 1, not 0"),
        ("flow: {steps: yes}", "flow: steps should be a number"),
        ("model: gan", "unknown model 'gan'; choose from flow, johnson, mosaic, sgan, ulyanov"),
        ("loss: {style: {weight: .nan}}", "finite"),
        ("loss: {style: 2}", "group of settings"),
        ("loss: {style: {statistic: mean, whitening: 1}}", "whitening needs the statistic"),
        ("seed: 1\nseed: 2", "line 2: 'seed' is given twice"),
        ("seed: !!python/object/apply:os.getpid []", "could not determine a constructor"),
        ("a: &a [1]\nb: *a", "aliases"),
        ("format: 5\nfuture: 1", "newer"),
        ("- 1", "name: value"),
        ("seed: [", "line 1"),
    ],
)
def test_faults_are_named(text, cause, tmp_path):
    (tmp_path / "r.yaml").write_text(text)
    with pytest.raises(SettingsError, match=cause):
        load_recipe(tmp_path / "r.yaml")


@pytest.mark.parametrize("name", bundled("configs", ".yaml"))
def test_every_shipped_recipe_trains(name):
    model = "sgan" if name == "paper-sgan" else "johnson" if "johnson" in name else "ulyanov"
    group = "adversarial" if model == "sgan" else "training"
    small = {f"{group}.window": 32, f"{group}.batch": 2, "generator.variation": False}
    picture, options = chw(noise_picture(32, 32)), {"model": model, "steps": 1}
    texture = fastgen.train(picture, config=name, settings=small, progress=False, **options)
    recipe = load_recipe(name, small, **options)
    assert (texture.info()["steps"], stored_recipe(texture.info()["recipe"])) == (1, recipe)
    # The last convolution has no normalisation to fold, so only the step can have moved it.
    plan = Plan.of(Exemplar(picture, RGB), recipe)
    start = plan.module(plan.stages[0], {}).generator.convs[-1].weight.detach().numpy()
    *_, saved = (one for one in texture._source.arrays.values() if one.shape == start.shape)
    assert 0 < np.abs(saved - start).max() <= 1.01 * getattr(recipe, group).learning_rate
    assert (texture.sample(32, seed=1) - texture.sample(32)).abs().mean() > 2 * LEVEL
