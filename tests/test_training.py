import math

import numpy as np
import pytest
import torch
from helpers import (
    KINDS,
    MATERIAL,
    chw,
    lattice_picture,
    noise_picture,
    tiny,
    untrained,
)
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import fastgen
from fastgen.errors import DivergedError, SettingsError
from fastgen.evaluation import PatchDistance
from fastgen.learn.exemplar.pictures import read_picture
from fastgen.learn.layers.conv import Norm
from fastgen.learn.layers.generator import drawn
from fastgen.learn.losses.crops import covering_crops
from fastgen.learn.losses.terms.spectrum import Spectrum
from fastgen.learn.training.adversary import Adversary
from fastgen.learn.training.colour_correction import colour_correction
from fastgen.learn.training.settings import DiscriminatorSettings
from fastgen.model.file import read_model
from fastgen.model.windows import Plane, Window


def train(picture, output=None, steps=2, settings=(), model="ulyanov", **options):
    settings = {**tiny(model), **dict(settings)}
    return fastgen.train(picture, output, steps=steps, settings=settings, progress=False, **options)


@pytest.mark.parametrize(("kind", "steps"), [("ulyanov", 100), ("johnson", 100), ("sgan", 200)])
def test_training_brings_samples_closer(kind, steps):
    picture = chw(noise_picture(160, 160, channels=1) * (0.9, 0.5, 0.2))
    before, after = (
        PatchDistance(picture)(train(picture, steps=n, model=kind).sample(160)[None])
        for n in (1, steps)
    )
    assert after < 0.6 * before


def test_a_seed_reproduces_a_run_and_torchs_own_state_does_not_matter(exemplar):
    first = train(exemplar, seed=1).sample(32)
    torch.manual_seed(123)
    assert torch.equal(train(exemplar, seed=1).sample(32), first)
    assert not torch.allclose(train(exemplar, seed=2).sample(32), first)


@pytest.mark.parametrize(
    ("kind", "scalars"),
    [
        (
            "ulyanov",
            {"loss/style", "loss/cross_correlation", "loss/spectrum", "loss/total_variation"},
        ),
        ("sgan", {"loss/generator", "loss/discriminator", "discriminator_accuracy"}),
    ],
)
def test_tensorboard_shows_the_run(kind, scalars, exemplar, tmp_path):
    often = {("adversarial" if kind == "sgan" else "training") + ".validate_every": 2}
    train(exemplar, steps=4, model=kind, run_dir=tmp_path, settings=often)
    events = EventAccumulator(str(tmp_path)).Reload()
    assert scalars | {"learning_rate", "validation/gram"} <= set(events.Tags()["scalars"])
    assert [image.step for image in events.Images("sample/colour")] == [2, 4]
    assert events.Images("exemplar/colour")[0].width == 48
    assert f"model: {kind}" in str(events.Tensors("settings/text_summary"))


def test_without_an_output_nothing_is_written(exemplar, here):
    train(exemplar)
    assert not list(here.iterdir())


@pytest.mark.parametrize(
    ("picture", "channels"),
    [
        (np.full((48, 48, 3), (0.2, 0.4, 0.9)), 3),
        (np.zeros((32, 32)), 1),
        (noise_picture(64, 600), 3),
        (noise_picture(48, 48, channels=4), 4),
    ],
)
def test_awkward_exemplars_train_with_the_default_loss(picture, channels):
    options = {"model": "ulyanov", "settings": {"training.window": 32}}
    pixels = fastgen.train(picture, steps=2, progress=False, **options).sample(20)
    assert len(pixels) == channels
    assert pixels.isfinite().all()


@pytest.mark.parametrize("kind", ["ulyanov", "sgan"])
def test_a_material_is_one_generator(kind, exemplar):
    maps = {"normal": noise_picture(48, 48, seed=1), "height": noise_picture(48, 48, 1)}
    texture = train(exemplar, maps=maps, model=kind)
    assert texture.maps == {"colour": slice(0, 3), "normal": slice(3, 6), "height": slice(6, 7)}
    assert ((2 * texture.sample(20)[3:6] - 1).norm(dim=0) - 1).abs().max() < 1e-4


def test_a_long_normal_keeps_its_direction():
    _, texture = untrained(maps=MATERIAL)
    arrays, last = texture._source.arrays, f"layers.{len(texture._source.layers) - 1}"
    arrays[f"{last}.weight"][3:6], arrays[f"{last}.bias"][3:6] = 0, (0, 3, 4)
    normal = texture.to("cpu").sample(4)[texture.maps["normal"], 0, 0]
    assert (2 * normal - 1).tolist() == pytest.approx([0, 0.6, 0.8], abs=1e-5)


@pytest.mark.parametrize(
    ("settings", "radii"),
    [
        ({}, [4]),
        ({"training.high_pass_scales": [2]}, [4, 8]),
        ({"training.high_pass_scales": [2], "generator.lattice": "on"}, [4]),
        ({"training.high_pass_radius": 0}, []),
    ],
)
def test_a_model_has_high_passes_where_it_is_told_to(settings, radii, tmp_path):
    picture = lattice_picture([(16, 0), (0, 16)]).transpose(1, 2, 0).clip(0, 1)
    settings = {"generator.lattice": "off", **settings}
    train(picture, settings=settings).save(tmp_path / "m")
    layers = read_model(tmp_path / "m")[1].layers
    assert [layer.radius for layer in layers if layer.kind == "high_pass"] == radii


@pytest.mark.parametrize("kind", ["johnson", "subpixel-lattice", "material"])
def test_colour_correction_restores_the_colours_and_leaves_other_maps(kind):
    network, view = untrained(**KINDS[kind])[1]._source, (0, Window.at(0, 0, 64, 64), Plane((0,)))
    before = drawn(network, *view)
    wanted = before[0, :3] * torch.tensor([1.1, 1.0, 0.9])[:, None, None] + 0.02
    after = drawn(network.followed_by(colour_correction(before, wanted)), *view)
    assert torch.allclose(after[0], torch.cat([wanted, before[0, 3:]]), atol=1e-4)


def test_a_corrected_model_has_its_exemplars_mean_colour(tmp_path):
    picture = noise_picture(48, 48) * (0.9, 0.5, 0.7)
    train(picture, tmp_path / "m", settings={"training.colour_correction": True})
    means = fastgen.load(tmp_path / "m").sample(256).mean((1, 2))
    assert means.tolist() == pytest.approx(picture.mean((0, 1)), abs=0.005)


def test_mixed_precision_stays_close(exemplar):
    full, mixed = (train(exemplar, precision=p).sample(32) for p in ("32", "bf16-mixed"))
    assert 0 < (full - mixed).abs().mean() < 0.02


def test_a_non_finite_term_is_named_and_no_model_is_written(exemplar, tmp_path, monkeypatch):
    monkeypatch.setattr(Spectrum, "forward", lambda *_: torch.tensor([math.inf]))
    with pytest.raises(DivergedError, match="the spectrum term is not finite at step 0"):
        train(exemplar, tmp_path / "m.safetensors")
    assert not (tmp_path / "m.safetensors").exists()


def test_adversarial_losses_by_hand():
    adversary = Adversary(torch.full((1, 32, 32), 0.8), (32, 32), DiscriminatorSettings(), seed=0)
    adversary.discriminator.forward = torch.logit
    fake = torch.full((1, 1, 32, 32), 0.25)
    loss, accuracy = adversary.own_loss(fake, torch.Generator())
    assert (loss.item(), accuracy) == (pytest.approx(-math.log(0.8) - math.log(0.75)), 1)
    assert adversary.generator_loss(fake).item() == pytest.approx(math.log(4))
    adversary.discriminator.forward = torch.clone
    assert adversary.generator_loss(torch.tensor([-1000.0])).item() == 1000


def test_each_adversarial_loss_reaches_its_own_network_alone():
    adversary = Adversary(chw(noise_picture(40, 40)), (32, 32), DiscriminatorSettings(), seed=0)
    fake = chw(noise_picture(32, 32, seed=1))[None].requires_grad_()
    adversary.generator_loss(fake).backward()
    assert fake.grad.any()
    assert all(weight.grad is None for weight in adversary.parameters())
    fake.grad = None
    adversary.own_loss(fake, torch.Generator())[0].backward()
    assert fake.grad is None
    assert all(weight.grad.any() for weight in adversary.parameters())


def test_crops_keep_clear_of_what_is_ignored():
    pixels, ignored = torch.zeros(1, 90, 120), torch.zeros(90, 120, dtype=torch.bool)
    pixels[:, 20:50, 30:60] = ignored[20:50, 30:60] = True
    adversary = Adversary(pixels, (32, 32), DiscriminatorSettings(), 0, ignored)
    assert not adversary.crops(200, torch.Generator()).any()
    assert not covering_crops(pixels, 32, 32, ignored).any()
    assert covering_crops(pixels, 32, 32).any()


def test_a_whitening_discriminator_is_blind_to_the_exemplars_contrast():
    def loss(contrast):
        pixels, fake = (0.5 + contrast * chw(noise_picture(32, 32, 1, s) - 0.5) for s in (0, 1))
        adversary = Adversary(pixels, (32, 32), DiscriminatorSettings(whitening=0.5), seed=0)
        return adversary.generator_loss(fake[None].requires_grad_()).item()

    assert loss(0.5) == pytest.approx(loss(1), rel=1e-3)


def test_a_run_keeps_its_exemplar_and_a_model_spares_its_source(exemplar, tmp_path):
    texture = train(exemplar, run_dir=tmp_path)
    kept = read_picture(tmp_path / "prepared" / "exemplar.png")
    assert torch.equal(kept, read_picture(exemplar))
    with pytest.raises(fastgen.FastgenError, match="also an input"):
        texture.write(exemplar)


def test_the_adversary_changes_what_is_learned_and_can_be_left_out(exemplar):
    without, heavy = (train(exemplar, settings={"training.adversary_weight": w}) for w in (0, 10))
    assert (without.sample(32) - heavy.sample(32)).abs().mean() > 1e-4


def test_a_discriminator_too_deep_for_its_window_is_refused(exemplar):
    with pytest.raises(SettingsError, match="5 widths needs windows of at least 64 px"):
        train(exemplar, model="sgan", settings={"adversarial.discriminator.widths": [8] * 5})


@pytest.mark.parametrize("trains", [False, True])
def test_instance_normalisation_standardises_each_picture_by_itself(trains):
    x = torch.tensor([[0.0, 2.0], [30.0, 10.0]]).view(2, 1, 1, 2).requires_grad_(trains)
    assert Norm(1, pooled=False)(x).ravel().tolist() == pytest.approx([-1, 1, 1, -1], abs=1e-4)
