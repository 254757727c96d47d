"""The flow generator: its arithmetic, and its training."""

import math
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
import torch
import torch.nn.functional as F
from helpers import (
    RGB,
    chw,
    guide_for,
    lattice_picture,
    noise_picture,
    noise_streams,
    random_flow,
    tiny,
    untrained,
)
from pytorch_lightning import Trainer
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import fastgen
from fastgen.draw.tensors.functional import source_maps
from fastgen.errors import SettingsError
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.exemplar.pictures import fineness
from fastgen.learn.layers.generator import drawn, network_of
from fastgen.learn.losses.gram_score import GramScore
from fastgen.learn.methods.flow import layer as flow_layer
from fastgen.learn.methods.flow.calibration import calibrated
from fastgen.learn.methods.flow.crops import Cropper, reduced
from fastgen.learn.runs.recipe_files import load_recipe
from fastgen.learn.training.module import StageModule
from fastgen.learn.training.trainer import quiet_lightning
from fastgen.model.blueprint import FlowSpec
from fastgen.model.flow import UNIFORM_TO_UNIT, next_state
from fastgen.model.network import Network
from fastgen.model.operations import Noise
from fastgen.model.windows import Axis, Plane, Window
from fastgen.training import DetailModule, FlowModule

PICTURE = chw(noise_picture(64, 64))
TWO_STAGES = {"exemplar.size": 32}
TINY = tiny("flow")


def train(picture, output=None, steps=4, settings=(), **options):
    halves = {f"{group}.tuning": 0.5 for group in ("flow", "detail", "grain")}
    settings = TINY | halves | {"detail.steps": 4, "grain.steps": 4} | dict(settings)
    options = {"model": "flow", "steps": steps, "settings": settings, "progress": False} | options
    return fastgen.train(picture, output, **options)


def test_a_step_by_hand():
    """From level 4/3 to 3/4, where the states are scaled by 3/5 and 4/5. Of the old noise
    (5 z / 3 - x) / (4/3) it keeps 0.8, and adds 0.6 of new."""
    spec = FlowSpec(channels=1, widths=(8, 8), noise_levels=(4 / 3, 3 / 4), eta=0.6)
    assert next_state(spec, 0) == pytest.approx((0.44, 0.6, 0.36))
    assert next_state(spec, 1) == (1, 0, 0)


def test_guidance_leaves_the_highest_noise_levels_alone():
    spec = FlowSpec(channels=1, widths=(8, 8), noise_levels=(9, 4, 1), eta=0, guidance=2)
    assert [spec.guidance_at(n) for n in range(3)] == [2, 2, 2]
    assert [spec.model_copy(update={"guided_below": 4}).guidance_at(n) for n in range(3)] == [
        0,
        2,
        2,
    ]


def test_guidance_by_hand():
    """A state that is half the given pattern and half white noise, each of variance 1/2. At level
    1, z = (x + n) / sqrt(2), and the best guess is g + (sqrt(2) z - g) / 3."""
    spec = FlowSpec(channels=1, widths=(8, 8), noise_levels=(1,), eta=0, guide=True, guidance=2)
    flow, random = flow_layer.Flow(spec), torch.Generator().manual_seed(0)
    flow.initialise(random)
    given, own = (torch.randn(64, n, 32, 32, generator=random) * 0.5**0.5 for n in (2, 4))
    flow.fit_wiener(given[:, :1] + own, [given])
    z = torch.randn(own.shape, generator=random)
    untrained_, linear = z * 0.5**0.5, (2 * given[:, :1] + 2**0.5 * z) / 3
    error = flow.guided_prediction(z, [given], 0, wraps=True) - (3 * untrained_ - 2 * linear)
    assert error.square().mean().sqrt() < 0.1


@pytest.mark.parametrize("doublings", [0, 1, 2])
def test_the_plane_draws_what_was_trained(doublings, monkeypatch):
    """On a torus, and with the plane's own noise, the module and the program agree."""
    *_, (_, _, spec) = load_recipe(None, TINY).layers((0, 1, 3)[doublings], 3, False, 1)
    flow = random_flow(spec, torch.Generator().manual_seed(0))
    before = untrained("flow")[1]._source if doublings else Network((), {})
    network = before.followed_by(network_of((spec,), flow.state_dict(prefix="layers.0.")))
    window, plane = Window.at(0, 0, 32, 32), Plane((5,), Axis(32), Axis(32))
    streams = count(noise_streams(before, doublings) if doublings else 0)

    def planes_noise(like, random):
        side, channels = like.shape[2], like.shape[1]
        level = int(math.log2(32 // side))
        op = Noise(level=level, channels=channels, stream=next(streams), impulses=())
        return UNIFORM_TO_UNIT * source_maps(op, Window.at(0, 0, side, side), plane, like.device)

    monkeypatch.setattr(flow_layer, "unit_noise", planes_noise)
    enlarged = flow_layer.enlarged
    monkeypatch.setattr(
        flow_layer,
        "enlarged",
        lambda x, wraps=True: enlarged(F.pad(x, [1] * 4, "circular"))[..., 2:-2, 2:-2],
    )
    given, base = [], flow.mean[:, None, None]
    with torch.no_grad():
        if doublings:
            coarse = drawn(before, doublings, Window.at(0, 0, *[32 >> doublings] * 2), plane)
            seen, base = flow.conditioned(2 * coarse - 1, None)
            given = [seen]
        sample = base + flow.sampled(torch.empty(1, 12, 16, 16), given, None, wraps=True)
    assert sample.std() > 0.05
    assert (2 * drawn(network, 0, window, plane) - 1 - sample).abs().max() < 1e-4


def test_hardly_any_new_noise_draws_as_none_does():
    network, pictures = untrained("flow")[1]._source, []
    for eta in (0, 1e-44):
        changed = Network((network.layers[0].model_copy(update={"eta": eta}),), network.arrays)
        pictures.append(drawn(changed, 0, Window.at(0, 0, 32, 32), Plane((5,))))
    assert pictures[0].std() > 0.02
    assert torch.allclose(*pictures, atol=1e-4)


@pytest.mark.parametrize("tiles", [True, False])
def test_crops_show_the_edges_as_often_as_the_middle(tiles):
    y, x = np.indices((64, 64)) / 64
    marks = np.stack([np.sin(2 * np.pi * x), np.cos(2 * np.pi * x), np.cos(2 * np.pi * y)])
    pixels = torch.from_numpy(marks if tiles else np.stack([x, x, y])).float()
    cropper = Cropper(Exemplar(pixels, RGB), 0, None)
    shown = cropper(2400, (16, 16), torch.Generator().manual_seed(0)).pixels[:, :2, 0] / 2 + 0.5
    column = torch.atan2(shown[:, 0], shown[:, 1]) / (2 * np.pi) if tiles else shown[:, 0]
    shares = (64 * column).round().long().remainder(64).ravel().bincount() / (2400 / 4)
    assert cropper.wraps == tiles
    assert 0.4 < shares.min() < shares.max() < 1.7


@pytest.mark.parametrize("level", [1, 2])
def test_a_crop_is_a_reduced_part_of_the_exemplar(level, monkeypatch):
    monkeypatch.setattr(Cropper, "_spans", lambda *_: (torch.arange(12)[None] << level) + 3)
    crop = Cropper(Exemplar(PICTURE, RGB), level, None)(1, (12, 12), None).pixels
    part = PICTURE[None, :, 3 : 3 + (12 << level), 3 : 3 + (12 << level)]
    assert (crop - 2 * reduced(part, 2**level) + 1)[..., 2:-2, 2:-2].abs().max() < 1e-5


@pytest.mark.parametrize(("stretches", "most"), [(True, 1.2), (False, 1)])
def test_stretched_crops_stay_inside(stretches, most):
    ramp = torch.arange(256.0).expand(3, 256, 256) / 256
    cropper = Cropper(Exemplar(ramp, RGB), 2, None, stretches)
    rows = cropper(300, (8, 48), torch.Generator().manual_seed(0)).pixels[:, 0, 0] * 128
    assert rows.diff().min() > 0
    steps = (rows[:, 43] - rows[:, 3]) / 160
    assert [steps.min(), steps.max()] == pytest.approx([1 / most, most], abs=0.015)


def test_fineness_by_hand():
    noise = torch.rand(3, 256, 256, generator=torch.Generator().manual_seed(0))
    assert fineness(noise) == pytest.approx((1 - 1 / 4) / (1 - 1 / 256), abs=0.01)
    assert fineness(noise.repeat_interleave(2, 1).repeat_interleave(2, 2)) == pytest.approx(
        0, abs=1e-6
    )
    assert fineness(torch.ones(1, 40, 50)) == 0


@pytest.mark.parametrize("level", [0, 1, 3])
def test_a_crops_pattern_follows_its_lattice(level):
    picture = lattice_picture([(16, 0), (5, 14)], noise=0)
    fine = F.interpolate(
        torch.from_numpy(picture)[None].float(), scale_factor=2**level, mode="bilinear"
    )
    cropper = Cropper(Exemplar(fine[0], RGB), level, guide_for(picture, level))
    crops = cropper(8, (32, 32), torch.Generator().manual_seed(0))
    pair = F.avg_pool2d(crops.pixels, 2)[:, 0].ravel(), crops.given[0][:, 0].ravel()
    assert torch.stack(pair).corrcoef()[0, 1].abs() > 0.9


def test_denoising_and_then_tuning_bring_samples_closer(vgg):
    picture = chw(noise_picture(96, 96, channels=1) * (0.9, 0.5, 0.2))
    settings = {"flow.tuning": 0.35, "generator.flow.widths": [16, 16], "flow.learning_rate": 0.002}
    module, distances = FlowModule.from_exemplar(picture, steps=140, settings=TINY | settings), []

    def measure():
        distances.append(GramScore(picture, vgg)(module.texture().sample(96)[None]))

    measure()
    while module:
        with quiet_lightning():
            Trainer(max_epochs=1, barebones=True, accelerator="cpu").fit(module)
        measure()
        module = FlowModule.after(module)
    untrained_, denoised, tuned = distances
    assert tuned < 0.8 * denoised < 0.8 * 0.8 * untrained_


def test_a_finished_model_has_no_fixed_checkerboard():
    module = FlowModule.from_exemplar(PICTURE, settings=TINY | {"generator.variation": False})
    module.average.output[:, 1] = torch.linspace(-0.3, 0.3, 12) * torch.tensor([1, -1] * 6)

    def checkerboard(network):
        sample = drawn(network, 0, Window.at(600, 0, 256, 256), Plane((7,)))
        return F.pixel_unshuffle(sample, 2).mean((0, 2, 3)).view(3, 4).std(1).max()

    assert checkerboard(module.texture()._source) < 0.1 * checkerboard(module.averaged())


def test_a_finished_model_has_the_exemplars_mean_and_contrast_through_all_layers():
    faint = 0.4 + 0.2 * PICTURE  # so that nothing is clipped
    module = FlowModule.from_exemplar(faint, settings=TWO_STAGES | {"generator.variation": False})
    while following := FlowModule.after(module):
        module = following
    network = module.plan.chain(module.results()).network
    view = 0, Window.at(0, 0, 256, 256), Plane((0,))
    before = drawn(network, *view)
    gains, biases = torch.tensor([[0.9, 1.1, 1.0], [0.05, -0.04, 0.02]])[..., None, None]
    wanted = gains * before[0] + biases
    exemplar = replace(module.plan.exemplar, pixels=wanted[:, :128, :128])
    after = drawn(calibrated(network, exemplar), *view)[0]
    assert (after - wanted).abs().mean() < 0.35 * (before[0] - wanted).abs().mean()


def test_a_steps_crops_do_not_depend_on_the_steps_before():
    first, second = (FlowModule.from_exemplar(PICTURE, settings=TINY) for _ in range(2))
    losses = [first.denoising_loss(step).item() for step in range(3)]
    assert second.denoising_loss(2).item() == losses[2] != losses[1]


def test_ignored_pixels_teach_no_denoising():
    losses = []
    for kept in (1, 0):
        module = FlowModule.from_exemplar(PICTURE, settings=TINY)
        module.crops.pixels[..., -1] = kept
        losses.append(module.denoising_loss(0).item())
    assert losses[0] > 0.3
    assert losses[1] == 0


@pytest.mark.parametrize(
    ("picture", "options"),
    [
        (np.full((48, 48, 3), (0.2, 0.4, 0.9)), {}),
        (np.zeros((32, 32)), {}),
        (noise_picture(37, 300, channels=4), {}),
        (noise_picture(70, 90), {"ignore": np.indices((70, 90))[0] < 9, "settings": TWO_STAGES}),
        (noise_picture(257, 270), {"settings": TWO_STAGES}),
        (
            lattice_picture([(16, 0), (0, 16)]).T.clip(0, 1),
            {"settings": {"exemplar.size": 64}},
        ),
        (noise_picture(48, 48), {"maps": {"normal": noise_picture(48, 48, seed=1)}}),
        (noise_picture(48, 48), {"precision": "bf16-mixed"}),
    ],
    ids=[
        "flat",
        "black",
        "odd",
        "masked",
        "three stages",
        "lattice",
        "material",
        "bf16",
    ],
)
def test_awkward_exemplars_keep_their_mean_colour(picture, options):
    drawn, wanted = train(picture, **options).array(64), np.atleast_3d(picture)
    assert drawn.mean((0, 1))[: wanted.shape[2]] == pytest.approx(wanted.mean((0, 1)), abs=0.08)


def test_a_run_resumes_in_each_stage(here, monkeypatch, checkpoint_at_every_step):
    whole, steps, finish = train(PICTURE, settings=TWO_STAGES), count(), StageModule.finish_step

    def failing(module):
        if next(steps) % 3 == 1:  # in the second of each stage's two steps
            raise RuntimeError("the power failed")
        finish(module)

    monkeypatch.setattr(StageModule, "finish_step", failing)
    for _ in range(4):
        with pytest.raises(RuntimeError, match="power"):
            train(PICTURE, "m", settings=TWO_STAGES, resume=True)
    resumed = train(PICTURE, "m", settings=TWO_STAGES, resume=True)
    assert next(steps) == 8 + 4
    assert np.abs(resumed.array(32) - whole.array(32)).max() < 1e-4


def test_each_stage_waits_for_what_it_needs_and_has_the_values_given():
    settings = {"detail.learning_rate": 0.07, "loss.local_spectrum.weight": 0}
    stages = {one.name: one for one in load_recipe(None, settings).stages(3, 3, False)}
    assert {name: stage.after for name, stage in stages.items()} == {
        "denoising 3": (),
        "tuning 3": ("denoising 3",),
        "denoising 2": (),
        "tuning 2": ("denoising 3", "tuning 3", "denoising 2"),
        "denoising 0": (),
        "tuning 0": ("denoising 0",),
    }
    assert stages["tuning 2"].schedule.learning_rate == 0.07
    assert "local_spectrum" not in stages["tuning 3"].loss.weights


def test_tensorboard_shows_both_phases(tmp_path):
    train(PICTURE, steps=10, run_dir=tmp_path)
    events = EventAccumulator(str(tmp_path)).Reload()
    for tag, step in {"denoising": 5, "style": 10, "local_spectrum": 10}.items():
        assert events.Scalars(f"loss/{tag}")[-1].step == step
    assert [image.step for image in events.Images("sample/colour")] == [5, 10]


def test_time_counts_both_kinds_of_step(monkeypatch):
    clock, finish = [0.0], StageModule.finish_step

    def ticking(module):
        clock[0] += 9 if module.stage.loss else 1
        finish(module)

    monkeypatch.setattr(StageModule, "finish_step", ticking)
    monkeypatch.setattr(
        "fastgen.learn.training.timing.time", type("", (), {"monotonic": lambda: clock[0]})
    )
    monkeypatch.setattr("fastgen.learn.runs.budget.Budget.left", 65)
    texture = train(PICTURE, steps=None, time=65, settings={"flow.tuning": 0.25, "flow.steps": 100})
    assert texture.info()["steps"] == int(65 / (1.05 * (0.75 + 0.25 * 9)))


@pytest.mark.parametrize(
    ("guided", "fine", "given", "guidance"),
    [
        (False, 0.3, None, [1.25, 0.6, 0.8]),
        (False, 0.6, None, [1.25 / 4, 0.6, 0.8]),
        (True, 0.3, None, [0, 0, 0.8]),
        (True, 0.6, 2, [2, 0, 0.8]),
    ],
)
def test_a_lattice_or_a_fine_texture_lowers_the_guidance_unless_it_is_given(
    guided, fine, given, guidance
):
    stages = load_recipe(None, {"generator.flow.guidance": given}).stages(3, 3, guided, fine)
    by_level = {stage.level: stage.layers[0].guidance for stage in stages}
    assert [by_level[level] for level in (3, 2, 0)] == guidance


def test_only_a_flow_module_follows_one():
    shapes = FlowModule.from_exemplar(PICTURE, settings=TINY)
    assert FlowModule.after(FlowModule.after(shapes)) is None
    with pytest.raises(SettingsError, match="DetailModule cannot follow"):
        DetailModule.after(shapes)
    with pytest.raises(SettingsError, match="does not begin the model ulyanov"):
        FlowModule.from_exemplar(PICTURE, model="ulyanov")


def test_a_users_subclass_trains_each_stage():
    class Counting(FlowModule):
        def training_step(self, step):
            seen.append(self.stage.name)
            return super().training_step(step)

    module, seen = Counting.from_exemplar(PICTURE, steps=2, settings=TINY), []
    while module:
        with quiet_lightning():
            Trainer(max_epochs=1, barebones=True, accelerator="cpu").fit(module)
        module = Counting.after(module)
    assert seen == ["denoising 0", "tuning 0"]
