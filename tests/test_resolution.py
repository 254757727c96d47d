"""Detail stages, and the variation of large samples."""

import json
import signal
from itertools import count

import numpy as np
import pytest
import torch
import torch.nn.functional as F
from helpers import (
    RGB,
    chw,
    lattice_picture,
    noise_picture,
    refused,
    run,
    tiny,
    tiny_flags,
    untrained,
)
from PIL import Image
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import fastgen
from fastgen.images.maps import Map
from fastgen.learn.evaluation.functional import spread
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.exemplar.pictures import read_picture
from fastgen.learn.lattice.working_size import find_working_size, nearest_level
from fastgen.learn.layers.generator import drawn
from fastgen.learn.runs.recipe import default_recipe
from fastgen.learn.training.module import StageModule
from fastgen.learn.training.variation import variation
from fastgen.model.windows import Plane, Window

SHAPES, GRAIN = noise_picture(323, 349, blur=12), noise_picture(323, 349, 1, seed=1, blur=0.5)
PHOTOGRAPH = 0.7 * SHAPES + 0.3 * GRAIN


def train(
    picture=PHOTOGRAPH, output=None, steps=3, detail=3, settings=(), model="ulyanov", **options
):
    settings = {**tiny(model), "exemplar.size": 40, "detail.steps": detail, **dict(settings)}
    options = {"progress": False, **options}
    return fastgen.train(picture, output, steps=steps, settings=settings, **options)


@pytest.mark.parametrize(
    ("side", "levels"),
    [(200, [0]), (300, [0]), (680, [1, 0]), (1024, [2, 0]), (2048, [3, 2, 0]), (3024, [4, 2, 0])],
)
def test_the_stages_lead_from_near_256_px_to_the_photograph(side, levels):
    exemplar = Exemplar(torch.zeros(()).expand(3, side, 4032), RGB)
    stages = default_recipe("ulyanov").stages(nearest_level(exemplar, 256), 3, False)
    assert [stage.level for stage in stages] == levels


def test_the_working_size_follows_a_lattice_too_fine_for_it():
    exemplar = Exemplar(torch.from_numpy(lattice_picture([(8, 0), (0, 8)], 256)).float(), RGB)
    level, lattice = find_working_size(exemplar, 64, "auto")
    assert level == 1
    np.testing.assert_allclose(lattice.doubled(level).vectors, 8 * np.eye(2), atol=0.05)


@pytest.mark.parametrize("kind", ["ulyanov", "johnson", "sgan"])
def test_a_pixel_of_a_sample_is_a_pixel_of_the_photograph(kind):
    picture = lattice_picture([(24, 0), (0, 28)], 170).transpose(1, 2, 0).clip(0, 1)
    maps = {"normal": noise_picture(170, 170), "height": noise_picture(170, 170, 1)}
    texture = train(picture, model=kind, maps=maps, settings={"exemplar.size": 80})
    np.testing.assert_allclose(texture.info()["lattice"]["vectors"], [(24, 0), (0, 28)], atol=0.2)
    assert ((2 * texture.sample(20)[3:6] - 1).norm(dim=0) - 1).abs().max() < 1e-4


def test_detail_brings_the_grain_and_keeps_the_shapes():
    picture = PHOTOGRAPH[:160, :160]
    blurred, sharp = (train(picture, steps=40, detail=n).sample(160) for n in (1, 80))
    wanted = chw(picture).diff().std()
    assert abs(sharp.diff().std() - wanted) < 0.5 * abs(blurred.diff().std() - wanted)
    shapes = torch.stack([F.avg_pool2d(x, 16).ravel() for x in (blurred, sharp)])
    assert shapes.corrcoef()[0, 1] > 0.8


def test_three_stages_are_one_run(here, capsys):
    texture = train(output="m", progress=True, steps=2)
    assert capsys.readouterr().err.count(" 0/8,") == 1
    assert (texture.info()["steps"], texture.info()["planned_steps"]) == (8, 8)
    assert [path.name for path in (here / "runs").iterdir()] == ["m"]
    events = EventAccumulator("runs/m").Reload()
    assert [event.step for event in events.Scalars("validation/gram")] == [2, 5, 8]
    assert [image.width for image in events.Images("exemplar/colour")] == [43, 87, 349]


def test_a_run_resumes_from_any_stage(here, monkeypatch, checkpoint_at_every_step):
    picture, finish, steps = PHOTOGRAPH[:256, :256], StageModule.finish_step, count(1)
    unbroken = train(picture, settings={"exemplar.size": 32}).sample(64)
    # Of nine steps; one that is killed is taken again.
    stops, kills = {2: 2, 3: 3, 9: 7}, (4, 7, 11)

    def stopping(module):
        finish(module)
        if (step := next(steps)) in kills:
            raise SystemExit  # nothing more is saved
        if step in stops:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(StageModule, "finish_step", stopping)
    for step in sorted([*stops, *kills]):
        with pytest.raises(SystemExit if step in kills else KeyboardInterrupt):
            train(picture, "m", settings={"exemplar.size": 32}, resume=True)
        if step in stops:
            early = fastgen.load("m")
            assert (early.info()["steps"], early.info()["planned_steps"]) == (stops[step], 9)
            sample = early.sample(256)
            assert sample.diff().std() < 0.5 * sample.std(), "it is at the photograph's scale"
    assert torch.equal(fastgen.train(picture, "m", resume=True).sample(64), unbroken)


def test_an_unknown_layer_for_the_detail_is_refused_before_any_work(here):
    with pytest.raises(fastgen.FastgenError, match="unknown layer 'relu9'"):
        train(output="m", settings={"detail.loss.style.layers": ["relu9"]})
    assert not (here / "runs/m/run.yaml").exists()


def test_samples_get_the_exemplars_large_patches_but_alpha_does_not():
    maps = (Map(name="colour", channels=4, depth=8),)
    network = untrained(maps=maps)[1]._source
    view = 0, Window.at(0, 0, 640, 640), Plane((5,))
    even = drawn(network, *view)[0].clamp(0, 1)
    patches = 1 + chw(noise_picture(128, 128, 1, blur=12) - 0.5) / 2
    exemplar = even[:, :128, :128] * patches
    varied = drawn(network.followed_by(variation(network, 0, Exemplar(exemplar, maps))), *view)[
        0
    ].clamp(0, 1)
    assert spread(exemplar[:3], even[:3]) < 0.6
    assert 0.8 < spread(exemplar[:3], varied[:3]) < 1.25
    assert torch.allclose(varied[3], even[3], atol=1e-6)
    flat = Exemplar(torch.full((4, 64, 64), 0.5), maps)
    assert not variation(network, 0, flat).layers


def test_the_other_commands_take_a_resolution(here, capsys):
    Image.fromarray((255 * PHOTOGRAPH).astype(np.uint8)).save("p.png")
    Image.fromarray((255 * PHOTOGRAPH[:96, :96]).astype(np.uint8)).save("q.png")
    assert run("evaluate", "q.png", "q.png", "--resolution", "full", "--json") == 0
    (row,) = json.loads(capsys.readouterr().out)
    assert (row["gram"], row["coarse"], row["spread"]) == (0, 0, 1)
    assert run("prepare", "p.png", "-o", "same.png") == 0
    assert read_picture("same.png").shape == (3, 323, 349)
    assert "should be full, or a shorter side" in refused(
        capsys, "train", "p.png", "--resolution", "4k"
    )

    flags = ["--resolution", 160, "--exemplar.size", 40, "--steps", 4, *tiny_flags("optimize")]
    assert run("optimize", "p.png", "-o", "o.png", "--run-dir", "run", *flags) == 0
    assert read_picture("o.png").shape == (3, 160, 173)
    assert len(EventAccumulator("run").Reload().Scalars("loss/total")) == 4 + 2 + 1
    flags = [*flags[4:], "--resolution", 64, "--exemplar.size", 32, "--optimize.scales", 1]
    assert run("optimize", "p.png", "-o", "o.png", "--run-dir", "one", *flags) == 0
    assert len(EventAccumulator("one").Reload().Scalars("loss/total")) == 4

    assert run("train", "p.png", "--model", "mosaic", "--resolution", 80, "--steps", 1) == 0
    assert (
        run(
            "compare",
            "p.png",
            "p.safetensors",
            "-o",
            "r.html",
            "--steps",
            1,
            *tiny_flags("optimize"),
        )
        == 0
    )
    assert "<th>gram</th><th>coarse</th>" in (here / "r.html").read_text()
