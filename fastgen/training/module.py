"""What the two LightningModules share: drawing windows, the schedule, averaged weights."""

import copy
import math
from collections.abc import Iterable

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor

from fastgen.common.settings import MAX_SEED
from fastgen.images.exemplar import Exemplar
from fastgen.images.maps import with_unit_normals
from fastgen.layers.generator import Generator
from fastgen.layers.plain import Norm
from fastgen.plane.windows import Plane, Window
from fastgen.runs.settings.training import LoopSettings
from fastgen.training.colour_correction import graded
from fastgen.training.optimizers import rate_share

MOST_OFFSET = 128
CALIBRATION_BATCHES, USUAL_BATCH_PIXELS = 48, 128**2
FIXED_BATCHES = 16
# Instance statistics are measured on pictures up to this many windows, and pixels, a side.
CALIBRATION_SPAN, CALIBRATION_SIDE = 4, 512


class GeneratorModule(pl.LightningModule):
    """All that a step draws at random follows from (seed, step, rank), so a run needs no random
    state to resume. There is no data to load: a batch is the number of its step."""

    steps_done: Tensor

    def __init__(
        self, generator: Generator, exemplar: Exemplar, settings: LoopSettings, seed: int
    ) -> None:
        super().__init__()
        self.generator, self.exemplar, self.loop, self.seed = generator, exemplar, settings, seed
        _, height, width = exemplar.pixels.shape
        self.size = min(settings.window, height), min(settings.window, width)
        if settings.norm == "fixed":
            self._calibrate(generator, FIXED_BATCHES)
        self.average = copy.deepcopy(generator).requires_grad_(False)
        self.register_buffer("steps_done", torch.tensor(0))
        self.scalars: dict[str, Tensor | float] = {}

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

    def on_train_batch_start(self, batch: int, batch_idx: int) -> None:
        share = rate_share(batch, self.loop)
        for optimizer in self.trainer.optimizers:
            for group in optimizer.param_groups:
                group["lr"] = group["peak"] * share
        self.scalars = {"learning_rate": self.loop.learning_rate * share}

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

    @torch.no_grad()
    def averaged_generator(self, batches: int = CALIBRATION_BATCHES) -> Generator:
        """The average, ready for sampling.

        Instance normalisation hides from training all that differs between windows. Centring
        removes most of that from samples too.
        """
        generator = copy.deepcopy(self.average)
        if self.loop.norm == "instance":
            # At fine scales a lattice's own pattern would be taken for a mean.
            scales = () if generator.guide else self.loop.centred_scales
            generator.add_high_passes(self.loop.centring, scales)
        if self.loop.norm != "fixed":
            self._calibrate(generator, batches)
        generator = generator.folded()
        if not self.loop.grading:
            return generator
        samples = torch.cat([generator(*view) for view in self._large_views(3 * batches)])
        return graded(generator, samples.clamp(0, 1), self.exemplar.colour.to(samples))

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
        span = 1 if self.loop.norm == "batch" else fitting
        pixels = self.loop.batch * self.size[0] * self.size[1]
        cost = span**2 * max(pixels / USUAL_BATCH_PIXELS, 1)
        random = torch.Generator().manual_seed(0)
        return [self._random_view(random, span) for _ in range(math.ceil(batches / cost))]
