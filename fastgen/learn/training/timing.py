"""Fitting a schedule to a budget of time, by timing a few steps that are then thrown away.

The run itself is then an ordinary one of so many steps, which can be repeated and resumed.
"""

import logging
import math
import time
from typing import NamedTuple

from pytorch_lightning.callbacks import LambdaCallback

from fastgen.learn.runs.budget import Budget
from fastgen.learn.training.plan import Plan, Results
from fastgen.learn.training.stage import NetworkRecipe, Stage
from fastgen.learn.training.trainer import Hardware, fit

log = logging.getLogger("fastgen")

# SOAP's first four steps are slower, and the terms take turns over two or three.
WARMING_STEPS, TIMED_STEPS = 4, 6
# Checkpoints and samples for TensorBoard add about this much.
REPORTS = 1.05
FEWEST_STEPS = 10


class Cost(NamedTuple):
    """A stage's seconds: for its targets and its last calibration, and for all its steps."""

    stage: Stage
    fixed: float
    steps: float


def stage_costs(plan: Plan, hardware: Hardware) -> list[Cost]:
    costs: list[Cost] = []
    results: Results = {}
    ends: list[float] = []
    watch = LambdaCallback(on_train_batch_end=lambda *_: ends.append(time.monotonic()))
    for stage in plan.stages:
        start = time.monotonic()
        module = plan.module(stage, results)
        module.schedule = stage.schedule.model_copy(update={"steps": WARMING_STEPS + TIMED_STEPS})
        prepared = time.monotonic()
        fit(module, hardware, watch)
        step = (ends[-1] - ends[-1 - TIMED_STEPS]) / TIMED_STEPS
        results = module.results()
        fixed = prepared - start + time.monotonic() - ends[-1]
        costs.append(Cost(stage, fixed, REPORTS * step * stage.schedule.steps))
    return costs


def duration(costs: list[Cost], share: float, processes: int) -> float:
    """With that `share` of the steps, if each free process takes the first stage that is ready."""
    free, ends, left = [0.0] * processes, dict[str, float](), list(costs)
    while left:
        begins = [
            max(free[0], *(ends.get(k, math.inf) for k in one.stage.after), 0) for one in left
        ]
        stage, fixed, steps = left.pop(begins.index(min(begins)))
        ends[stage.name] = min(begins) + fixed + share * steps
        free = sorted([ends[stage.name], *free[1:]])
    return free[-1]


def fitted_to(
    budget: Budget, recipe: NetworkRecipe, costs: list[Cost], processes: int
) -> NetworkRecipe:
    """All stages grow or shrink in proportion."""
    planned = {cost.stage.group: recipe.steps[cost.stage.group] for cost in costs}
    fixed, whole = (duration(costs, share, processes) for share in (0, 1))
    share = (budget.left - fixed) / (whole - fixed)
    if share * min(planned.values()) < FEWEST_STEPS:
        log.warning("%g s is too short for this run; it will take longer", budget.seconds)
    chosen = {group: max(int(share * steps), FEWEST_STEPS) for group, steps in planned.items()}
    flags = " ".join(f"--{group}.steps {steps}" for group, steps in chosen.items())
    log.info("To repeat this run, give %s in place of --time.", flags)
    return recipe.with_steps(chosen)
