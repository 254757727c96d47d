"""The LightningModules of the feed-forward generators."""

import copy
import math
from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor

from fastgen.core.settings import MAX_SEED
from fastgen.draw.tensors.functional import with_unit_normals
from fastgen.errors import SettingsError
from fastgen.learn.layers.conv import Norm
from fastgen.learn.layers.generator import Generator, drawn
from fastgen.learn.losses.term import pixel_variance
from fastgen.learn.methods.feed_forward.settings import (
    DetailSettings,
    NormalisedSettings,
    ShapesSettings,
    TrainingSettings,
)
from fastgen.learn.training.adversary import Adversary
from fastgen.learn.training.colour_correction import colour_correction
from fastgen.learn.training.joint_module import Drawn, JointModule, drift
from fastgen.learn.training.module import StageModule
from fastgen.learn.training.optimizers import make_optimizer
from fastgen.learn.training.plan import Plan, Results
from fastgen.learn.training.stage import Stage
from fastgen.model.network import Network
from fastgen.model.operations import Noise
from fastgen.model.program import program_of
from fastgen.model.windows import Plane, Window

MOST_OFFSET = 128
CALIBRATION_BATCHES, PREVIEW_BATCHES, FIXED_BATCHES, USUAL_BATCH_PIXELS = 48, 8, 16, 128**2
# Instance statistics are measured on pictures up to this many windows, and pixels, a side.
CALIBRATION_SPAN, CALIBRATION_SIDE = 4, 512
# Earlier layers have wide margins, so they draw this many windows a side once, not at each step.
WINDOWS, MOST_CELLS = 12, 768


class GeneratorModule(StageModule):
    """Draws windows of the plane, and measures the normalisation for sampling."""

    usual_model = "ulyanov"
    schedule: NormalisedSettings

    @property
    def size(self) -> tuple[int, int]:
        _, height, width = self.exemplar.pixels.shape
        return min(self.schedule.window, height), min(self.schedule.window, width)

    def untrained(self) -> Generator:
        generator = self._initialised(torch.Generator().manual_seed(self.seed))
        if self.schedule.norm == "fixed":
            self._calibrate(generator, FIXED_BATCHES)
        return generator

    def _initialised(self, random: torch.Generator) -> Generator:
        stage, pixels = self.stage, self.exemplar.blanked()
        try:
            pooled = self.schedule.norm == "batch"
            generator = Generator(stage.layers, self.plan.guide, pooled, stage.level)
            generator.check_draws(len(pixels))
        except ValueError as error:
            raise SettingsError(f"the layers of {self.plan.recipe.model}: {error}") from None
        generator.initialise(random, pixels.mean((1, 2)))
        return generator

    def random_view(self, random: torch.Generator, span: int = 1) -> tuple[Any, ...]:
        """A generator's arguments: a window at a random offset against the pyramid's grid, and a
        batch of seeds."""
        seeds = torch.randint(MAX_SEED, (self.schedule.batch,), generator=random).tolist()
        x, y = torch.randint(MOST_OFFSET, (2,), generator=random).tolist()
        return Window.at(x, y, span * self.size[1], span * self.size[0]), Plane(tuple(seeds))

    def draw(self, random: torch.Generator) -> Tensor:
        pixels = self.generator(*self.random_view(random))
        return with_unit_normals(pixels.float(), self.exemplar.maps)

    @torch.no_grad()
    def averaged(self, quickly: bool = False) -> Network:
        """Instance normalisation hides from training all that differs between windows. A high pass
        removes most of that from samples too."""
        generator, settings = copy.deepcopy(self.average), self.schedule
        batches = PREVIEW_BATCHES if quickly else CALIBRATION_BATCHES
        if settings.norm == "instance" and isinstance(settings, ShapesSettings):
            # At fine scales a lattice's own pattern would be taken for a mean.
            scales = () if self.plan.guide else settings.high_pass_scales
            generator.add_high_passes(settings.high_pass_radius, scales)
        if settings.norm != "fixed":
            self._calibrate(generator, batches)
        network: Network = generator.folded()
        if not settings.colour_correction:
            return network
        samples = torch.cat([generator(*view).cpu() for view in self._large_views(3 * batches)])
        return network.followed_by(colour_correction(samples.clamp(0, 1), self.exemplar.colour))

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

    def _large_views(self, batches: int) -> Iterator[tuple[Any, ...]]:
        """Fixed views that hold as many pixels as `batches` of the usual size."""
        fitting = min(CALIBRATION_SPAN, max(CALIBRATION_SIDE // max(self.size), 1))
        span = 1 if self.schedule.norm == "batch" else fitting
        pixels = self.schedule.batch * self.size[0] * self.size[1]
        cost = span**2 * max(pixels / USUAL_BATCH_PIXELS, 1)
        random = torch.Generator().manual_seed(0)
        return (self.random_view(random, span) for _ in range(math.ceil(batches / cost)))


class DistanceModule(GeneratorModule, JointModule):
    """Trains the shapes of Ulyanov's, Johnson's or a registered generator on the joint distance.
    Get one `from_exemplar`."""

    schedule: TrainingSettings

    def __init__(self, plan: Plan, stage: Stage, finished: Results) -> None:
        super().__init__(plan, stage, finished)
        self.aim(self.size, self.schedule.adversary_weight, self.schedule.discriminator)

    def draw_and_score(self, random: torch.Generator) -> Drawn:
        return Drawn(self.draw(random), {})


class AdversarialModule(GeneratorModule):
    """Trains the shapes of SGAN (thesis section 4.3.3), or of a registered generator that is
    `adversarial`, against a patch discriminator alone. Get one `from_exemplar`."""

    usual_model = "sgan"

    def __init__(self, plan: Plan, stage: Stage, finished: Results) -> None:
        super().__init__(plan, stage, finished)
        exemplar, self.automatic_optimization = self.exemplar, False
        self.adversary = Adversary(
            exemplar.pixels, self.size, self.schedule.discriminator, self.seed, exemplar.ignored
        )

    def configure_optimizers(self) -> Any:
        rates: Any = {self.adversary: self.schedule.discriminator.learning_rate}
        return [super().configure_optimizers(), make_optimizer(rates, self.schedule)]

    def training_step(self, step: int) -> None:
        optimizers: Any = self.optimizers()
        random = self.random_for(step)
        fake = self.draw(random)
        loss, self.scalars["discriminator_accuracy"] = self.adversary.own_loss(fake, random)
        self._descend("discriminator", loss, optimizers[1])
        self._descend("generator", self.adversary.generator_loss(fake), optimizers[0])
        self.finish_step()

    def _descend(self, name: str, loss: Tensor, optimizer: Any) -> None:
        optimizer.zero_grad()
        self.manual_backward(loss)
        optimizer.step()
        self.scalars[f"loss/{name}"] = loss.detach()


class DetailModule(GeneratorModule, JointModule):
    """Trains a layer that enlarges what the finished ones draw. Its pictures, reduced, must keep
    to that input. Get one `after` a trained module."""

    schedule: DetailSettings
    coarse: Tensor

    def __init__(self, plan: Plan, stage: Stage, finished: Results) -> None:
        super().__init__(plan, stage, finished)
        self.aim(self.size, self.schedule.adversary_weight, self.schedule.discriminator)
        variance = pixel_variance(self.exemplar.pixels[None, :, ::4, ::4])
        self.consistency = self.schedule.consistency / variance

    def _initialised(self, random: torch.Generator) -> Generator:
        (before, level), stage, settings = self.coarser(), self.stage, self.schedule
        streams = sum(isinstance(one, Noise) for one in program_of(before.output(level)))
        pooled, channels = settings.norm == "batch", len(self.exemplar.pixels)
        generator = Generator(stage.layers, None, pooled, stage.level, channels, streams)
        generator.initialise(random)
        self.layer_source, self.factor = generator.source, 2 ** (level - stage.level)
        self.side = max(min(WINDOWS * max(self.size), MOST_CELLS * self.factor), 2 * max(self.size))
        self.plane = Plane(tuple(range(settings.batch)))
        self.covered = self.layer_source(Window.at(0, 0, self.side, self.side), self.plane)
        coarse = 2 * drawn(before, level, self.covered, self.plane) - 1
        self.register_buffer("coarse", coarse, persistent=False)
        return generator

    def _input(self, cells: Window) -> Tensor:
        return self.coarse[(..., *cells.within(self.covered))]

    def random_view(self, random: torch.Generator, span: int = 1) -> tuple[Any, ...]:
        room = (self.side - span * max(self.size)) // self.factor
        x, y = (self.factor * torch.randint(room, (2,), generator=random)).tolist()
        window = Window.at(x, y, span * self.size[1], span * self.size[0])
        return window, self.plane, self._input(self.layer_source(window, self.plane))

    def draw_and_score(self, random: torch.Generator) -> Drawn:
        window, *rest = self.random_view(random)
        fine = self.generator(window, *rest).float()
        box = window.columns.start, window.rows.start, *self.size[::-1]
        coarse = 0.5 * self._input(Window.at(*(one // self.factor for one in box))) + 0.5
        terms = {"consistency": self.consistency * drift(fine, coarse)}
        return Drawn(with_unit_normals(fine, self.exemplar.maps), terms)
