"""Training a generator against a patch discriminator alone: SGAN (thesis section 4.3.3)."""

from typing import Any

import torch
from torch import Tensor

from fastgen.learn.layers.generator import Generator
from fastgen.learn.losses.fixed_size import check_finite
from fastgen.learn.training.adversary import Adversary
from fastgen.learn.training.module import GeneratorModule
from fastgen.learn.training.optimizers import make_optimizer
from fastgen.learn.training.stages import Stages


class AdversarialModule(GeneratorModule):
    """Trains SGAN, or a registered generator that is `adversarial`. Get one `from_exemplar`."""

    usual_model = "sgan"

    def __init__(self, stages: Stages, generator: Generator) -> None:
        super().__init__(stages, generator)
        exemplar, settings, seed = self.exemplar, self.loop, self.seed
        self.automatic_optimization = False
        self.adversary = Adversary(
            exemplar.pixels, self.size, settings.discriminator, seed, exemplar.ignored
        )

    def configure_optimizers(self) -> list[torch.optim.Optimizer]:
        return [
            make_optimizer({self.generator: self.loop.learning_rate}, self.loop),
            make_optimizer({self.adversary: self.loop.discriminator.learning_rate}, self.loop),
        ]

    def training_step(self, step: int) -> None:
        optimizers: Any = self.optimizers()
        random = self.random_for(step)
        fake = self.draw(random)
        loss, self.scalars["discriminator_accuracy"] = self.adversary.own_loss(fake, random)
        self._descend("discriminator", loss, optimizers[1], step)
        self._descend("generator", self.adversary.generator_loss(fake), optimizers[0], step)
        self.finish_step()

    def _descend(self, name: str, loss: Tensor, optimizer: Any, step: int) -> None:
        check_finite({name: loss}, step)
        optimizer.zero_grad()
        self.manual_backward(loss)
        optimizer.step()
        self.scalars[f"loss/{name}"] = loss.detach()
