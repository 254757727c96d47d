"""Training a generator to lower the joint distance (thesis section 4.3.2).

A light adversarial term removes the hatching and flat colours that VGG does not mind.
"""

from typing import Any, ClassVar, NamedTuple

import torch
from torch import Tensor, nn

from fastgen.learn.layers.generator import Generator
from fastgen.learn.losses.fixed_size import FixedSizeDistance, check_finite
from fastgen.learn.losses.settings import LossSettings
from fastgen.learn.losses.term import TINY
from fastgen.learn.runs.settings.training import DistanceSettings
from fastgen.learn.training.adversary import Adversary
from fastgen.learn.training.module import GeneratorModule
from fastgen.learn.training.optimizers import make_optimizer
from fastgen.learn.training.stages import Stages
from fastgen.learn.training.turns import Turns


class Drawn(NamedTuple):
    """A step's pictures (B, C, H, W), any weighted terms that only their drawing can give, and
    any crops of the exemplar that they should resemble in the place of the whole."""

    images: Tensor
    terms: dict[str, Tensor]
    references: Tensor | None = None


class DistanceModule(GeneratorModule):
    """Trains the Ulyanov, the Johnson or a registered generator. Get one `from_exemplar`."""

    usual_model: ClassVar[str | None] = "ulyanov"

    def __init__(self, stages: Stages, generator: Generator) -> None:
        super().__init__(stages, generator)
        assert isinstance(self.loop, DistanceSettings)
        self.settings = settings = self.loop
        exemplar, seed, loss = self.exemplar, self.seed, self.loss_settings()
        self.distance = FixedSizeDistance(
            loss,
            stages.network(loss.network, exemplar),
            exemplar,
            self.size,
            memory=settings.memory,
            approximate=stages.approximate,
        )
        self.adversary = None
        if settings.adversary_weight:
            self.adversary = Adversary(
                exemplar.pixels, self.size, settings.discriminator, seed, exemplar.ignored
            )
        # Without style, another term must be scored at every step.
        names = sorted(self.distance.names, key=lambda name: name != "style")[1:]
        self.turns = Turns(names + ["adversary"] * bool(self.adversary), settings.interval)

    def loss_settings(self) -> LossSettings:
        recipe = self.stages.recipe
        return (
            recipe.detail.loss if self.generator.level < self.stages.working_level else recipe.loss
        )

    def configure_optimizers(self) -> torch.optim.Optimizer:
        rates: dict[nn.Module, float] = {self.generator: self.settings.learning_rate}
        if self.adversary:
            rates[self.adversary] = self.settings.discriminator.learning_rate
        return make_optimizer(rates, self.settings)

    def draw_and_score(self, random: torch.Generator) -> Drawn:
        return Drawn(self.draw(random), {})

    def training_step(self, step: int) -> Tensor:
        random, resting = self.random_for(step), self.turns.resting(step)
        images, terms, references = self.draw_and_score(random)
        scores = self.distance(images, random, resting, references)
        terms |= {name: score.mean() for name, score in scores.items()}
        terms["range"] = self.settings.range_penalty * (images - images.clamp(0, 1)).abs().mean()
        adversary = None if "adversary" in resting else self.adversary
        if adversary:
            terms["adversary"] = self.settings.adversary_weight * adversary.generator_loss(images)
        check_finite(terms, step)
        terms = self.turns.completed(terms, step)
        total = torch.stack(list(terms.values())).sum()
        self.scalars |= {f"loss/{k}": v.detach() for k, v in {**terms, "total": total}.items()}
        loss = (total + TINY).log() if self.settings.logarithmic else total
        if not adversary:
            return self.with_idle_adversary(loss)
        # Each loss reaches only its own network, so one backward pass serves both.
        own, self.scalars["discriminator_accuracy"] = adversary.own_loss(images, random)
        self.scalars["loss/discriminator"] = own.detach()
        return loss + own

    def with_idle_adversary(self, loss: Tensor) -> Tensor:
        """DDP waits for a gradient for every weight."""
        weights = self.adversary.parameters() if self.adversary else ()
        return loss + 0 * sum(weight.sum() for weight in weights)

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        if self.adversary and "loss/discriminator" not in self.scalars:
            self.adversary.zero_grad()

    def optimizer_step(self, *args: Any, **kwargs: Any) -> None:
        super().optimizer_step(*args, **kwargs)
        self.finish_step()
