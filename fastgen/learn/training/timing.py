"""Fitting a schedule to a budget of time, by timing a few steps that are then thrown away.

The run itself is then an ordinary one of so many steps, which can be repeated and resumed.
"""

import copy
import logging
import time
from typing import Any, NamedTuple

import pytorch_lightning as pl

from fastgen.learn.layers.generator import Generator
from fastgen.learn.runs.budget import Budget
from fastgen.learn.runs.recipe import Recipe
from fastgen.learn.training.callbacks import StepCallback
from fastgen.learn.training.modules import module_for
from fastgen.learn.training.stages import Stages
from fastgen.learn.training.trainer import Hardware, fit, make_trainer

log = logging.getLogger("fastgen")

# SOAP's first four steps are slower, and the terms take turns over two or three.
WARMING_STEPS, TIMED_STEPS = 4, 6
TRIED_STEPS = WARMING_STEPS + TIMED_STEPS
# Checkpoints and samples for TensorBoard add about this much.
REPORTS = 1.05
FEWEST_STEPS = 10


class Cost(NamedTuple):
    """A stage's seconds: for its targets and its last calibration, and for all its steps."""

    fixed: float
    steps: float


class _Stopwatch(StepCallback):
    def __init__(self) -> None:
        self.times: list[float] = []

    def after_step(self, trainer: pl.Trainer, module: Any, done: int) -> None:
        self.times.append(time.monotonic())
        trainer.should_stop = done == TRIED_STEPS


def stage_costs(stages: Stages, generator: Generator, hardware: Hardware) -> list[Cost]:
    """For each stage. The last one that is timed stands for any after it."""
    costs, generator = [], copy.deepcopy(generator)
    for level in stages.levels[: 2 + stages.recipe.is_flow]:
        start, step = time.monotonic(), 0.0
        if level < generator.level:
            generator = stages.next_generator(generator)
        module = module_for(stages, generator)
        prepared = time.monotonic()
        for share, loop in module.phases():
            module.loop, watch = loop.model_copy(update={"steps": TRIED_STEPS}), _Stopwatch()
            module.steps_done.zero_()
            fit(make_trainer(hardware, None, [watch], not module.automatic_optimization), module)
            step += share * (watch.times[-1] - watch.times[WARMING_STEPS - 1]) / TIMED_STEPS
        generator = module.finished_generator()
        fixed = prepared - start + time.monotonic() - watch.times[-1]
        costs.append(Cost(fixed, REPORTS * step * stages.loop(level).steps))
    return costs + costs[-1:] * (len(stages.levels) - len(costs))


def fitted_to(budget: Budget, recipe: Recipe, costs: list[Cost]) -> Recipe:
    """All stages grow or shrink in proportion."""
    planned = [loop.steps for loop in recipe.loops[: len(costs)]]
    share = (budget.left - sum(cost.fixed for cost in costs)) / sum(cost.steps for cost in costs)
    if share * min(planned) < FEWEST_STEPS:
        log.warning("%g s is too short for this run; it will take longer", budget.seconds)
    chosen = [max(int(share * steps), FEWEST_STEPS) for steps in planned]
    flags = (f"--{k}.steps {n}" for k, n in zip(recipe.loop_names, chosen, strict=False))
    log.info("To repeat this run, give %s in place of --time.", " ".join(flags))
    return recipe.with_steps(chosen)
