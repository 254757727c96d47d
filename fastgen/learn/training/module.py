"""What the LightningModules share: drawing windows, the schedule, averaged weights."""

import copy
import math
import time
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor

from fastgen.core.files import PathLike
from fastgen.core.settings import MAX_SEED
from fastgen.draw.tensors.functional import with_unit_normals
from fastgen.errors import SettingsError
from fastgen.images.read import ImageSource
from fastgen.learn.exemplar.exemplar import Resolution, read_exemplar
from fastgen.learn.generators.settings import MOSAIC
from fastgen.learn.layers.generator import Generator
from fastgen.learn.layers.plain import Norm
from fastgen.learn.runs.recipe import Recipe, load_recipe
from fastgen.learn.runs.settings.training import LoopSettings, NormalisedSettings, ShapesSettings
from fastgen.learn.training.colour_correction import colour_corrected
from fastgen.learn.training.optimizers import rate_share
from fastgen.learn.training.stages import Stages
from fastgen.learn.training.variation import with_variation
from fastgen.model.windows import Plane, Window
from fastgen.texture import Texture

MOST_OFFSET = 128
CALIBRATION_BATCHES, USUAL_BATCH_PIXELS = 48, 128**2
FIXED_BATCHES = 16
# Instance statistics are measured on pictures up to this many windows, and pixels, a side.
CALIBRATION_SPAN, CALIBRATION_SIDE = 4, 512


class GeneratorModule(pl.LightningModule):
    """All that a step draws at random follows from (seed, step, rank), so a run needs no random
    state to resume. There is no data to load: a batch is the number of its step."""

    usual_model: ClassVar[str | None] = None
    steps_done: Tensor

    def __init__(self, stages: Stages, generator: Generator) -> None:
        super().__init__()
        settings = stages.loop(generator.level)
        self.norm = settings.norm if isinstance(settings, NormalisedSettings) else None
        self.stages, self.seed = stages, stages.recipe.seed
        exemplar = stages.exemplar.halved(generator.level)
        self.generator, self.exemplar, self.loop = generator, exemplar, settings
        self.logs_scalars, self.seconds = True, 0.0
        self.size = self.window_size()
        if self.norm == "fixed":
            self._calibrate(generator, FIXED_BATCHES)
        self.average = copy.deepcopy(generator).requires_grad_(False)
        self.register_buffer("steps_done", torch.tensor(0))
        self.scalars: dict[str, Tensor | float] = {}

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
        """An untrained module for the shapes. The arguments are as for `fastgen.train`."""
        if cls.usual_model is None:
            raise SettingsError(f"{cls.__name__} follows a trained module; use its `after`")
        usual = Recipe(model=cls.usual_model)
        recipe = load_recipe(config, usual).changed(settings or {})
        recipe = recipe.given(model=model, seed=seed, **{"exemplar.resolution": resolution})
        if recipe.model == MOSAIC or recipe.loop_names != usual.loop_names:
            raise SettingsError(f"{cls.__name__} does not train the model {recipe.model}")
        picture = read_exemplar(exemplar, recipe.exemplar, maps)
        stages, generator = Stages.begin(picture, recipe.lasting(steps))
        return cls(stages, generator)

    @classmethod
    def _after(cls, module: "GeneratorModule") -> Self | None:
        if module.stages.recipe.is_flow != (cls.usual_model == "flow"):
            raise SettingsError(f"{cls.__name__} cannot follow a {type(module).__name__}")
        if not module.generator.level:
            return None
        stage = cls(module.stages, module.stages.next_generator(module.finished_generator()))
        stage.seconds = module.seconds
        return stage

    def window_size(self) -> tuple[int, int]:
        _, height, width = self.exemplar.pixels.shape
        return min(self.loop.window, height), min(self.loop.window, width)

    def texture(self) -> Texture:
        """What has been learned so far. Training can go on afterwards."""
        steps = self.stages.steps_before(self.generator.level) + int(self.steps_done)
        return self.stages.texture(self.finished_generator(), steps, self.seconds)

    def finished_generator(self) -> Generator:
        """The stage's result, folded and on the CPU."""
        generator, stages = self.averaged_generator().cpu(), self.stages
        if generator.level == stages.working_level and stages.recipe.generator.variation:
            return with_variation(generator, self.exemplar)
        return generator

    def train_dataloader(self) -> Iterable[int]:
        return iter(range(int(self.steps_done), self.loop.steps))

    def random_for(self, step: int) -> torch.Generator:
        mixed = np.random.SeedSequence([self.seed, step, self.global_rank]).generate_state(1)
        return torch.Generator().manual_seed(int(mixed[0]))

    def _random_view(self, random: torch.Generator, span: int = 1) -> tuple[Window, Plane]:
        """A batch of seeds, and a window at a random offset against the pyramid's grid."""
        seeds = torch.randint(MAX_SEED, (self.loop.batch,), generator=random).tolist()
        x, y = torch.randint(MOST_OFFSET, (2,), generator=random).tolist()
        return Window.at(x, y, span * self.size[1], span * self.size[0]), Plane(tuple(seeds))

    def draw(self, random: torch.Generator) -> Tensor:
        pixels = self.generator(*self._random_view(random))
        return with_unit_normals(pixels.float(), self.exemplar.maps)

    def rate_share(self, step: int) -> float:
        return rate_share(step, self.loop)

    def phases(self) -> list[tuple[float, LoopSettings]]:
        """For each kind of step: its share of them all, and settings that take only that kind."""
        return [(1, self.loop)]

    def on_train_batch_start(self, batch: int, batch_idx: int) -> None:
        share = self.rate_share(batch)
        for optimizer in self.trainer.optimizers:
            for group in optimizer.param_groups:
                group["lr"] = group["peak"] * share
        self.scalars = {"learning_rate": self.loop.learning_rate * share}
        self.step_start = time.monotonic()

    def on_train_epoch_end(self) -> None:
        if self.steps_done >= self.loop.steps:  # one epoch is the whole schedule
            self.trainer.should_stop = True

    @torch.no_grad()
    def finish_step(self) -> None:
        """Count the step and move the average, which forgets quickly while the run is young."""
        step = int(self.steps_done)
        share = 1 - min(self.loop.averaging, step / (step + 9))
        for average, current in zip(
            self.average.parameters(), self.generator.parameters(), strict=True
        ):
            if current.requires_grad:
                average.lerp_(current, share)
        self.steps_done += 1
        self.seconds += time.monotonic() - self.step_start
        if self.logs_scalars:
            self.log_dict(self.scalars, batch_size=self.loop.batch)

    @torch.no_grad()
    def averaged_generator(self, batches: int = CALIBRATION_BATCHES) -> Generator:
        """The average, ready for sampling.

        Instance normalisation hides from training all that differs between windows. A high pass
        removes most of that from samples too.
        """
        generator = copy.deepcopy(self.average)
        if self.norm == "instance" and isinstance(self.loop, ShapesSettings):
            # At fine scales a lattice's own pattern would be taken for a mean.
            scales = () if generator.lattice else self.loop.high_pass_scales
            generator.add_high_passes(self.loop.high_pass_radius, scales)
        if self.norm in ("instance", "batch"):
            self._calibrate(generator, batches)
        generator = generator.folded()
        if not self.loop.colour_correction:
            return generator
        samples = torch.cat([generator(*view) for view in self._large_views(3 * batches)])
        return colour_corrected(generator, samples.clamp(0, 1), self.exemplar.colour.to(samples))

    @torch.no_grad()
    def _calibrate(self, generator: Generator, batches: int) -> None:
        """Measure normalisation afresh: the statistics of averaged weights are not the averages
        of their statistics. From then on they are held."""
        norms = [norm for norm in generator.train().modules() if isinstance(norm, Norm)]
        for seen, view in enumerate(self._large_views(batches), 1):
            for norm in norms:
                norm.momentum = 1 / seen
            generator(*view)
        for norm in norms:
            norm.momentum = 0

    def _large_views(self, batches: int) -> list[tuple[Window, Plane]]:
        """Fixed views that hold as many pixels as `batches` of the usual size."""
        fitting = min(CALIBRATION_SPAN, max(CALIBRATION_SIDE // max(self.size), 1))
        span = 1 if self.norm == "batch" else fitting
        pixels = self.loop.batch * self.size[0] * self.size[1]
        cost = span**2 * max(pixels / USUAL_BATCH_PIXELS, 1)
        random = torch.Generator().manual_seed(0)
        return [self._random_view(random, span) for _ in range(math.ceil(batches / cost))]
