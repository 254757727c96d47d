"""What the manual's examples of the public library rely on."""

import re
from typing import ClassVar

import pytest
import torch
from helpers import FEW_LAYERS, LEVEL, ROOT, TINY, chw, noise_picture, start, tiny
from pytorch_lightning import Trainer
from pytorch_lightning.loggers import CSVLogger

import fastgen
from fastgen import generators, losses
from fastgen.errors import DivergedError, SettingsError
from fastgen.features import PIXELS, FeatureNetwork
from fastgen.generators import ConvSpec, JoinSpec
from fastgen.learn.exemplar.pictures import read_picture
from fastgen.learn.runs.recipe_files import load_recipe
from fastgen.learn.training.trainer import quiet_lightning
from fastgen.training import AdversarialModule, DistanceModule

PICTURE = chw(noise_picture(48, 48))


class Redness(losses.Term):
    def forward(self, features, random=None):
        return (1 - features[PIXELS][:, 0]).square().mean((1, 2))


class Flat(generators.Architecture):
    extra: int = 0

    def blueprint(self, channels, guided):
        hidden = ConvSpec(channels=8, kernel=3, activation="relu", norm="after")
        last = ConvSpec(channels=channels + self.extra, kernel=1, activation="none")
        return [JoinSpec(noise=4), hidden, last]


def test_the_manual_has_five_short_examples():
    page = (ROOT / "docs/python.md").read_text()
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert [example.count("\n") < 30 for example in examples] == [True] * 5


@pytest.mark.parametrize("verb", ["train", "optimize"])
def test_a_registered_term_steers_the_picture_and_changes_no_other_recipe(verb):
    before = load_recipe().values()
    losses.register("redness")(Redness)
    assert load_recipe().values() == before
    quickly = TINY | {"training.warmup": 0, "training.decay": 0}
    settings = (quickly if verb == "train" else tiny(verb)) | {"loss.redness.weight": 1000}
    made = getattr(fastgen, verb)(PICTURE, steps=30, settings=settings, progress=False)
    red, green, _ = (made.sample(32) if verb == "train" else made).mean((1, 2))
    assert red > green + 0.1


def test_a_users_model_opens_in_a_process_that_never_registered_it(here):
    generators.register("flat")(Flat)
    texture = fastgen.train(
        PICTURE, "m", model="flat", steps=1, settings=FEW_LAYERS, progress=False
    )
    process = start("sample", "m", "-o", "a.png", "--size", 16)
    assert process.communicate()[0] == "a.png\n"
    written = read_picture("a.png")
    assert (written - texture.sample(16)).abs().max() <= LEVEL


def test_a_terms_mistakes_and_its_absence_from_the_detail_are_named(caplog):
    class Total(Redness):
        def forward(self, features, random=None):
            return super().forward(features).sum()

    losses.register("redness")(Redness)
    losses.register("summed")(Total)
    settings = TINY | {"exemplar.size": 32, "detail.steps": 1, "loss.redness.weight": 1}
    options = {"steps": 1, "progress": False, "resolution": "full"}
    fastgen.train(noise_picture(64, 64), settings=settings, **options)
    assert "set detail.loss.redness.weight" in caplog.text
    with pytest.raises(SettingsError, match=r"loss\.summed must give a score for each picture"):
        fastgen.train(PICTURE, settings=TINY | {"loss.summed.weight": 1}, **options)


def trained_with(term, weight=1):
    losses.register("own")(term)
    settings = TINY | {"loss.own.weight": weight, "training.interval": 1}
    return fastgen.train(PICTURE, steps=12, settings=settings, progress=False)


def test_a_negative_term_does_not_turn_the_others_round():
    def constant(value):
        return type(
            "Constant",
            (losses.Term,),
            {"forward": lambda _, seen, __: torch.full((len(seen[PIXELS]),), value)},
        )

    below, above = (trained_with(constant(value)).sample(32) for value in (-100.0, 100.0))
    torch.testing.assert_close(below, above)


def test_a_bad_gradient_is_not_blamed_on_another_term():
    class Root(losses.Term):
        def forward(self, features, random=None):
            return (0 * features[PIXELS]).sqrt().mean((1, 2, 3))

    with pytest.raises(DivergedError, match=r"some term's gradient .* before step 1"):
        trained_with(Root)


def test_a_statistic_reads_its_own_settings_and_must_be_in_a_list():
    class Settings(losses.TermSettings):
        power: float = 1

    @losses.register("own", Settings)
    class Moment(losses.StatisticTerm):
        def statistics(self, features):
            moment = features[self.layers[0]].pow(self.settings.power).mean((2, 3))
            return [moment] if self.settings.power else moment

    grey, own = torch.full((1, 32, 32), 0.25), {"weight": 1, "power": 3}
    score = losses.JointDistance(grey, {"own": own}).terms(2 * grey[None])["own"]
    assert score.item() == pytest.approx((2**3 - 1) ** 2, rel=0.01)
    with pytest.raises(SettingsError, match="must give a list"):
        losses.JointDistance(grey, {"own": own | {"power": 0, "layers": ["relu1_1"]}})(grey[None])


def test_a_module_among_the_layers_is_refused():
    class Mixed(Flat):
        def blueprint(self, channels, guided):
            return [*super().blueprint(channels, guided), torch.nn.Tanh()]

    generators.register("mixed")(Mixed)
    with pytest.raises(SettingsError, match="layer 3 of the blueprint is a Tanh"):
        fastgen.train(PICTURE, model="mixed")


def test_wrong_layers_and_names_are_refused():
    generators.register("flat")(Flat)
    with pytest.raises(SettingsError, match="end in 4 channels, and 3 are wanted"):
        fastgen.train(PICTURE, model="flat", settings={"generator.flat.extra": 1})
    for name in ("style", "total", "network"):
        with pytest.raises(SettingsError, match="is taken"):
            losses.register(name)(Redness)
    with pytest.raises(SettingsError, match=r"floats \(B, 3, H, W\)"):
        losses.JointDistance(PICTURE)(PICTURE)


def test_the_distance_looks_through_a_users_network():
    class Squares(FeatureNetwork):
        layer_names = default_layers = coarse_layers = ("squares",)
        smallest_side: ClassVar[int] = 8

        def extract(self, images, layers):
            return {"squares": images.square()}

    terms = losses.JointDistance(PICTURE, network=Squares()).terms(
        torch.stack([PICTURE, PICTURE / 2])
    )
    # Halving the pixels leaves a sixteenth of their squares' Gram matrix.
    assert terms["style"].tolist() == pytest.approx([0, (15 / 16) ** 2], abs=1e-5)


@pytest.mark.parametrize(
    ("kind", "model"), [(DistanceModule, "johnson"), (AdversarialModule, "sgan")]
)
def test_a_plain_trainer_learns_what_train_does(kind, model, here):
    options = {"model": model, "steps": 3, "seed": 5, "settings": tiny(model)}
    module, logger = kind.from_exemplar(PICTURE, **options), CSVLogger(here)
    with quiet_lightning():
        Trainer(max_epochs=1, logger=logger, log_every_n_steps=1, accelerator="cpu").fit(module)
    expected = fastgen.train(PICTURE, precision="32", progress=False, **options)
    assert torch.equal(module.texture().sample(32), expected.sample(32))
    assert len((here / logger.log_dir / "metrics.csv").read_text().splitlines()) == 1 + 3
