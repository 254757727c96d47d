"""Lowering the joint distance (thesis section 4.3.2), with or without a light adversary."""

from typing import Any, NamedTuple

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from fastgen.learn.losses.fixed_size import FixedSizeDistance
from fastgen.learn.losses.term import TINY
from fastgen.learn.training.adversary import Adversary
from fastgen.learn.training.module import StageModule
from fastgen.learn.training.optimizers import make_optimizer
from fastgen.learn.training.settings import DiscriminatorSettings, JointSettings
from fastgen.learn.training.turns import Turns

# An input is followed only over this many of its cells, so that a stage can mend its hatching.
BLUR = 3


class Drawn(NamedTuple):
    """A step's pictures (B, C, H, W), any weighted terms that only their drawing can give, and
    any crops of the exemplar that they should resemble in the place of the whole."""

    images: Tensor
    terms: dict[str, Tensor]
    references: Tensor | None = None


class JointModule(StageModule):
    schedule: JointSettings

    def aim(
        self,
        size: tuple[int, int],
        adversary_weight: float = 0,
        discriminator: DiscriminatorSettings | None = None,
    ) -> None:
        """Take the targets for pictures of this `size`."""
        loss, exemplar = self.stage.loss, self.exemplar
        assert loss
        self.distance = FixedSizeDistance(
            loss,
            self.plan.network(loss.network, exemplar),
            exemplar,
            size,
            memory=self.schedule.memory,
        )
        self.rates: dict[nn.Module, float] = {self.generator: self.schedule.learning_rate}
        self.adversary, self.adversary_weight = None, adversary_weight
        if adversary_weight and discriminator:
            self.adversary = Adversary(
                exemplar.pixels, size, discriminator, self.seed, exemplar.ignored
            )
            self.rates[self.adversary] = discriminator.learning_rate
        # Without style, another term must be scored at every step.
        names = sorted(self.distance.names, key=lambda name: name != "style")[1:]
        self.turns = Turns(names + ["adversary"] * bool(self.adversary), self.schedule.interval)

    def configure_optimizers(self) -> Any:
        return make_optimizer(self.rates, self.schedule)

    def draw_and_score(self, random: torch.Generator) -> Drawn:
        raise NotImplementedError

    def training_step(self, step: int) -> Tensor:
        random, resting = self.random_for(step), self.turns.resting(step)
        images, terms, references = self.draw_and_score(random)
        scores = self.distance(images, random, resting, references)
        terms |= {name: score.mean() for name, score in scores.items()}
        terms["range"] = self.schedule.range_penalty * (images - images.clamp(0, 1)).abs().mean()
        adversary = None if "adversary" in resting else self.adversary
        if adversary:
            terms["adversary"] = self.adversary_weight * adversary.generator_loss(images)
        terms = self.turns.completed(terms, step)
        total = (each := torch.stack(list(terms.values()))).sum()
        self.scalars |= {f"loss/{k}": v.detach() for k, v in {**terms, "total": total}.items()}
        # The logarithm's gradient, which a user's negative term must not turn round.
        loss = total / (each.detach().abs().sum() + TINY) if self.schedule.logarithmic else total
        if not adversary:  # DDP waits for a gradient for every weight
            idle = self.adversary.parameters() if self.adversary else ()
            return loss + 0 * sum(weight.sum() for weight in idle)
        # Each loss reaches only its own network, so one backward pass serves both.
        own, self.scalars["discriminator_accuracy"] = adversary.own_loss(images, random)
        self.scalars["loss/discriminator"] = own.detach()
        return loss + own

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        if self.adversary and "loss/discriminator" not in self.scalars:
            self.adversary.zero_grad()


def drift(fine: Tensor, coarse: Tensor) -> Tensor:
    """The mean squared difference between a stage's reduced pixels and those of its input."""
    error = F.avg_pool2d(fine, fine.shape[2] // coarse.shape[2]) - coarse
    return F.avg_pool2d(error, min(BLUR, *error.shape[2:]), 1).square().mean()
