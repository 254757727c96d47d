"""What the LightningModules share: the schedule, averaged weights, and the next stage."""

import copy
import time
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Self, cast

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor, nn

from fastgen.core.files import PathLike
from fastgen.errors import SettingsError
from fastgen.images.read import ImageSource
from fastgen.learn.exemplar.exemplar import Resolution, read_exemplar
from fastgen.learn.losses.term import check_finite
from fastgen.learn.maps.derive import completed
from fastgen.learn.runs.recipe_files import load_recipe
from fastgen.learn.training.optimizers import make_optimizer, rate_share
from fastgen.learn.training.plan import Chain, Plan, Results
from fastgen.learn.training.stage import NetworkRecipe, Stage
from fastgen.learn.training.variation import variation
from fastgen.model.network import Network
from fastgen.texture import Texture

# Reading a score makes the CPU wait for a GPU, so several steps' are read at once.
READ_EVERY = 10


class StageModule(pl.LightningModule):
    """All that a step draws at random follows from (seed, step, rank), so a run needs no random
    state to resume. There is no data to load: a batch is the number of its step."""

    usual_model: ClassVar[str]

    def __init__(self, plan: Plan, stage: Stage, finished: Results) -> None:
        super().__init__()
        self.plan, self.stage, self.finished = plan, stage, dict(finished)
        self.schedule, self.seed = stage.schedule, plan.recipe.seed
        self.exemplar = plan.exemplar.halved(stage.level)
        self.steps_done, self.seconds = 0, 0.0
        self.scalars: dict[str, Tensor | float] = {}
        self.unchecked: list[dict[str, Tensor | float]] = []
        self.logs_scalars = True
        self.generator: Any = self.untrained()
        self.average: Any = copy.deepcopy(self.generator).requires_grad_(False)

    def untrained(self) -> nn.Module:
        """The stage's layers, as its first step finds them."""
        raise NotImplementedError

    def averaged(self, quickly: bool = False) -> Network:
        """The average, as plain data. It is made `quickly` for a preview."""
        raise NotImplementedError

    @classmethod
    def from_exemplar(
        cls,
        exemplar: ImageSource,
        *,
        model: str | None = None,
        config: PathLike | None = None,
        steps: int | None = None,
        seed: int | None = None,
        settings: Mapping[str, Any] | None = None,
        maps: Mapping[str, ImageSource] | None = None,
        resolution: Resolution | None = None,
    ) -> Self:
        """An untrained module for the first stage. The arguments are as for `fastgen.train`."""
        given: dict[str, Any] = {"model": model, "seed": seed, "exemplar.resolution": resolution}
        recipe = load_recipe(config, settings, steps=steps, usual=cls.usual_model, **given)
        refusal = f"{cls.__name__} does not begin the model {recipe.model}"
        if not isinstance(recipe, NetworkRecipe):
            raise SettingsError(refusal)
        read = read_exemplar(exemplar, recipe.exemplar, maps)
        plan = Plan.of(completed(read, recipe.exemplar), recipe)
        return cls._for(plan, plan.stages[0], {}, refusal)

    @classmethod
    def after(cls, module: "StageModule") -> Self | None:
        """The untrained stage that follows a trained `module`; None after the last."""
        stages = module.plan.stages
        if module.stage is stages[-1]:
            return None
        refusal = f"{cls.__name__} cannot follow a {type(module).__name__}"
        stage = stages[stages.index(module.stage) + 1]
        following = cls._for(module.plan, stage, module.results(), refusal)
        following.seconds = module.seconds
        return following

    @classmethod
    def _for(cls, plan: Plan, stage: Stage, finished: Results, refusal: str) -> Self:
        """A user's subclass stands in for the stage's own module, or goes before it."""
        base = next(one for one in cls.__mro__ if one.__module__.startswith("fastgen."))
        if not issubclass(stage.module, base):
            raise SettingsError(refusal)
        kind: Any = cls if base is stage.module else stage.module
        if not issubclass(kind, cls):
            kind = type(cls.__name__, (cls, kind), {})
        return cast(Self, kind(plan, stage, finished))

    def texture(self) -> Texture:
        """What has been learned so far. Training can go on afterwards."""
        before = sum(one.schedule.steps for one in self.plan.stages if one.name in self.finished)
        return self.plan.texture(self.results(), before + self.steps_done, self.seconds)

    def results(self) -> Results:
        """Those of the finished stages, and its own. The shapes end in their variation."""
        plan, own = self.plan, self.averaged()
        shapes = [one for one in plan.stages if one.level == plan.working_level]
        if self.stage is shapes[-1] and plan.recipe.generator.variation:
            own = own.followed_by(variation(*plan.chain({self.stage.name: own}), self.exemplar))
        return self.finished | {self.stage.name: own}

    def coarser(self) -> Chain:
        """The finished layers whose output this stage enlarges."""
        above = (one.name for one in self.plan.stages if one.level > self.stage.level)
        return self.plan.chain({name: self.finished[name] for name in above})

    def get_extra_state(self) -> int:
        return self.steps_done

    def set_extra_state(self, state: int) -> None:
        self.steps_done = state

    def train_dataloader(self) -> Iterable[int]:
        return iter(range(self.steps_done, self.schedule.steps))

    def configure_optimizers(self) -> Any:
        return make_optimizer({self.generator: self.schedule.learning_rate}, self.schedule)

    def random_for(self, step: int) -> torch.Generator:
        mixed = np.random.SeedSequence([self.seed, step, self.global_rank]).generate_state(1)
        return torch.Generator().manual_seed(int(mixed[0]))

    def on_train_start(self) -> None:
        self._averaged_pairs = [*self.average.parameters()], [*self.generator.parameters()]

    def on_train_batch_start(self, batch: int, batch_idx: int) -> None:
        share = rate_share(batch, self.schedule)
        for optimizer in self.trainer.optimizers:
            for group in optimizer.param_groups:
                group["lr"] = group["peak"] * share
        self.scalars = {"learning_rate": self.schedule.learning_rate * share}
        self.step_start = time.monotonic()

    def optimizer_step(self, *args: Any, **kwargs: Any) -> None:
        super().optimizer_step(*args, **kwargs)
        self.finish_step()

    def on_train_epoch_end(self) -> None:
        if self.steps_done >= self.schedule.steps:  # one epoch is the whole schedule
            self.trainer.should_stop = True

    @torch.no_grad()
    def finish_step(self) -> None:
        """Count the step and move the average, which forgets quickly while the run is young."""
        share = 1 - min(self.schedule.averaging, self.steps_done / (self.steps_done + 9))
        torch._foreach_lerp_(*self._averaged_pairs, share)
        self.steps_done += 1
        self.unchecked.append(self.scalars)
        if self.steps_done % READ_EVERY == 0 or self.steps_done == self.schedule.steps:
            self.read_scalars()
        self.seconds += time.monotonic() - self.step_start
        if self.logs_scalars:
            self.log_dict(self.scalars, batch_size=self.schedule.batch)

    def read_scalars(self) -> dict[str, float]:
        """The last step's. The first since the last reading that is not finite is an error."""
        steps, self.unchecked = self.unchecked, []
        tensors = [
            one.float() for step in steps for one in step.values() if isinstance(one, Tensor)
        ]
        numbers = iter(torch.stack(tensors).tolist() if tensors else ())
        for number, step in enumerate(steps, self.steps_done - len(steps)):
            read = {k: next(numbers) if isinstance(v, Tensor) else v for k, v in step.items()}
            check_finite(read, number)
            step.update(read)
        return {name: float(value) for name, value in self.scalars.items()}
