import numpy as np
import pytest
from helpers import LEVEL, RGB, chw, noise_picture

import fastgen
from fastgen.core.files import bundled
from fastgen.errors import SettingsError
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.runs.recipe import Recipe, load_recipe
from fastgen.learn.training.stages import Stages

TEXT = "# café\ntraining:\n  learning_rate: 1e-3\ngenerator:\n  lattice: off\nloss:\n"
EXPECTED = Recipe().changed({"training.learning_rate": 0.001, "generator.lattice": "off"})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_recipes_as_people_save_them(encoding, newline, tmp_path):
    (tmp_path / "r.yaml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert load_recipe(tmp_path / "r.yaml") == EXPECTED


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "mac-roman"])
def test_a_comment_may_be_in_any_code_page(encoding, tmp_path):
    (tmp_path / "r.yaml").write_bytes(TEXT.replace("off", "off  # \xa0é").encode(encoding))
    assert load_recipe(tmp_path / "r.yaml") == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("line", ["\xa0\xa0steps: 5", "  steps:\xa05"])
def test_a_no_break_space_is_named(line, encoding, tmp_path):
    (tmp_path / "r.yaml").write_bytes(f"training:\n{line}".encode(encoding))
    with pytest.raises(SettingsError, match="line 2 holds a no-break space"):
        load_recipe(tmp_path / "r.yaml")


def test_a_printed_recipe_reads_back(tmp_path):
    (tmp_path / "r.yaml").write_text(load_recipe("paper-sgan").to_yaml())
    assert load_recipe(tmp_path / "r.yaml") == load_recipe("paper-sgan") != Recipe()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "loss: {stile: {weight: 1}}",
            "loss: unknown setting 'stile'; choose from network, con",
        ),
        ("training: {steps: 0}", "training.steps: should be greater than or equal to 1, not 0"),
        ("training: {steps: yes}", "training: steps should be a number"),
        ("model: gan", "unknown model 'gan'; choose from flow, johnson, sgan, ulyanov, mosaic"),
        ("loss: {style: {weight: .nan}}", "finite"),
        ("loss: {style: 2}", "group of settings"),
        ("loss: {style: {statistic: mean, whitening: 1}}", "whitening needs the statistic"),
        ("seed: 1\nseed: 2", "line 2: 'seed' is given twice"),
        ("seed: !!python/object/apply:os.getpid []", "could not determine a constructor"),
        ("a: &a [1]\nb: *a", "aliases"),
        ("format: 4\nfuture: 1", "newer"),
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
    loop = load_recipe(name).loop_names[0]
    small = {f"{loop}.window": 32, f"{loop}.batch": 2}
    picture = chw(noise_picture(32, 32))
    texture = fastgen.train(picture, config=name, steps=1, settings=small, progress=False)
    recipe = load_recipe(name).changed(small).lasting(1)
    assert (texture.info()["steps"], Recipe.stored(texture.info()["recipe"])) == (1, recipe)
    # The last convolution has no normalisation to fold, so only the step can have moved it.
    start = Stages.begin(Exemplar(picture, RGB), recipe)[1].convs[-1].weight.detach().numpy()
    *_, saved = (one for one in texture._source.arrays.values() if one.shape == start.shape)
    assert 0 < np.abs(saved - start).max() <= 1.01 * recipe.loops[0].learning_rate
    assert (texture.sample(32, seed=1) - texture.sample(32)).abs().mean() > 2 * LEVEL
