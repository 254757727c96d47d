"""Stages side by side, in this process and a real worker."""

import signal
from pathlib import Path

import numpy as np
import pytest
import torch
from helpers import chw, noise_picture, tiny
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import fastgen
from fastgen import losses
from fastgen.learn.exemplar.exemplar import ExemplarSettings, read_exemplar
from fastgen.learn.runs.recipe_files import load_recipe
from fastgen.learn.training import team
from fastgen.learn.training.checkpoint import Checkpoint
from fastgen.learn.training.plan import Plan
from fastgen.learn.training.run import Run
from fastgen.learn.training.trainer import Hardware

PICTURE = chw(noise_picture(64, 64))
SETTINGS = tiny("flow") | {"exemplar.size": 32, "flow.steps": 12, "detail.steps": 30}


def train(output=None, **options):
    return fastgen.train(PICTURE, output, settings=SETTINGS, progress=False, **options)


@pytest.fixture
def patient(monkeypatch):
    """This process begins only once its worker has a job, and notes who reports."""
    attend, report, own = team.Team._attend, team.Team._report, set()

    def reporting(self, one):
        own.add(one.stage)
        while len(own) == 1 and "denoising 0" in (stage.name for stage in self.left):
            attend(self, 0.05)
        report(self, one)

    monkeypatch.setattr(team.Team, "_report", reporting)
    return own


def test_a_run_that_is_shared_stopped_and_resumed_ends_as_one_alone(here, patient, monkeypatch):
    receive = Run._receive

    def interrupting(run, report):
        receive(run, report)
        if report.stage == "denoising 0" and not signals:
            signals.append(signal.raise_signal(signal.SIGINT))

    signals = []
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt, match="is usable"):
        patch.setattr(Run, "_receive", interrupting)
        train("m", devices=2)
    assert "denoising 0" not in patient
    saved = Checkpoint.read(Path("runs/m/checkpoint.ckpt"))
    assert "denoising 0" in {*saved.running, *saved.finished}
    tags = EventAccumulator("runs/m").Reload().Tags()["scalars"]
    assert {"loss/denoising", "detail_0/loss/denoising"} <= set(tags)
    monkeypatch.undo()
    monkeypatch.chdir(here)
    with team.sharing_threads(2):
        resumed, alone = train("m", resume=True), train()
    assert resumed.info()["steps"] == 42
    assert np.array_equal(resumed.array(32), alone.array(32))


def test_a_worker_that_is_killed_ends_the_run(patient, monkeypatch):
    send = team.Worker.send

    def killing(worker, message):
        worker.process.kill() if isinstance(message, tuple) else send(worker, message)

    monkeypatch.setattr(team.Worker, "send", killing)
    with pytest.raises(fastgen.FastgenError, match="process was killed"):
        train(devices=2)


@pytest.mark.parametrize(
    ("model", "threads", "devices", "places"),
    [("flow", 1, 1, [1]), ("flow", 8, 1, [1, 1]), ("flow", 1, 4, [1, 1]), ("sgan", 8, 4, [4])],
)
def test_stages_get_processes_before_a_batch_is_split(model, threads, devices, places, monkeypatch):
    recipe = load_recipe(None, {"exemplar.size": 32}, model=model)
    plan = Plan.of(read_exemplar(PICTURE, ExemplarSettings()), recipe)
    monkeypatch.setattr(torch, "get_num_threads", lambda: threads)
    assert [one.devices for one in team.places(plan, Hardware("cpu", devices))] == places


def test_a_layer_that_is_ahead_of_the_shapes_waits_for_its_preview(here, monkeypatch):
    def finest_first(self, *arguments):
        begin(self, *arguments)
        self.left.sort(key=lambda stage: stage.level)

    begin = team.Team.__init__
    monkeypatch.setattr(team.Team, "__init__", finest_first)
    assert train("m").info()["steps"] == 42
    assert len(EventAccumulator("runs/m").Reload().Images("exemplar/colour")) == 1


def test_a_worker_helps_although_a_users_term_has_settings_of_its_own(patient):
    class Own(losses.TermSettings):
        power: int = 2

    @losses.register("dark", Own)
    class Dark(losses.Term):
        def forward(self, features, random=None):
            return features["pixels"].mean((1, 2, 3))

    settings = SETTINGS | {"loss.dark.weight": 1, "detail.loss.dark.weight": 1}
    fastgen.train(PICTURE, settings=settings, progress=False, devices=2)
    assert patient == {"denoising 1", "tuning 1", "tuning 0"}
