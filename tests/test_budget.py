"""`--time`, with costs and clocks that the tests set."""

import pytest
import torch
from helpers import TINY, chw, noise_picture, refused

import fastgen
from fastgen.errors import SettingsError
from fastgen.learn.runs.budget import Budget
from fastgen.learn.runs.recipe import default_recipe
from fastgen.learn.training import run
from fastgen.learn.training.timing import FEWEST_STEPS, Cost, duration, fitted_to


@pytest.mark.parametrize(
    ("given", "seconds"),
    [(90, 90), (0.5, 0.5), ("60s", 60), ("1.5M", 90), ("2 min", 120), ("1h 30m", 5400)],
)
def test_durations(given, seconds):
    assert Budget.parse(given).seconds == seconds


@pytest.mark.parametrize("given", ["", "soon", "-5s", 0, "1:30", "1h30", "5ms", True, float("inf")])
def test_what_is_no_duration(given):
    with pytest.raises(SettingsError, match="such as 90s"):
        Budget.parse(given)


def test_stages_share_what_their_fixed_costs_leave(monkeypatch, caplog):
    recipe = default_recipe("ulyanov").changed({"training.steps": 100, "detail.steps": 50})
    costs = list(map(Cost, recipe.stages(3, 3, False), (4, 3, 3), (50, 12.5, 12.5)))
    monkeypatch.setattr(Budget, "left", 160)
    fitted = fitted_to(Budget(170), recipe, costs, 1)
    assert (fitted.training.steps, fitted.detail.steps) == (200, 100)
    assert "too short" not in caplog.text
    monkeypatch.setattr(Budget, "left", 5)
    assert fitted_to(Budget(15), recipe, costs, 1).training.steps == FEWEST_STEPS
    assert "15 s is too short" in caplog.text


@pytest.mark.parametrize(("processes", "seconds"), [(1, 31), (2, 16), (3, 13)])
def test_stages_side_by_side_take_as_long_as_the_last_process(processes, seconds):
    """The shapes take 8 + 2, the detail 6 and then 3 after the shapes, and the grain 7 + 5."""
    stages = default_recipe("flow").stages(3, 3, False)
    costs = list(map(Cost, stages, [1] * 6, (7, 6, 5, 1, 4, 2)))
    assert duration(costs, 1, processes) == seconds


def test_a_timed_run_is_repeated_by_its_recipe_and_resumes(here, monkeypatch):
    measure = run.stage_costs
    monkeypatch.setattr(
        run, "stage_costs", lambda *all: [Cost(c.stage, 0, 5.5) for c in measure(*all)]
    )
    monkeypatch.setattr(Budget, "left", 22)
    picture = chw(noise_picture(64, 64))
    settings = TINY | {"exemplar.size": 32, "training.steps": 6, "detail.steps": 5}
    timed = fastgen.train(picture, "m", time="30s", resolution="full", settings=settings)
    assert timed.info()["steps"] == 12 + 10
    repeated = fastgen.train(picture, config="runs/m/run.yaml")
    resumed = fastgen.train(picture, "m", time="1h", resume=True, settings=settings)
    for other in (repeated, resumed):
        assert torch.equal(other.sample(32), timed.sample(32))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("--steps 5", "not both"), ("--devices 2", "one device"), ("--model mosaic", "leave time")],
)
def test_what_time_does_not_go_with(flags, cause, exemplar, here, capsys):
    assert cause in refused(capsys, "train", exemplar, "--time", "1m", *flags.split())
