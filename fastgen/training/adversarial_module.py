"""Training a generator against a patch discriminator alone: SGAN (thesis section 4.3.3)."""

from typing import Any

import torch
from torch import Tensor

from fastgen.images.exemplar import Exemplar
from fastgen.layers.generator import Generator
from fastgen.losses.joint import check_finite
from fastgen.runs.settings.training import AdversarialSettings
from fastgen.training.adversary import Adversary
from fastgen.training.module import GeneratorModule
from fastgen.training.optimizers import make_optimizer


class AdversarialModule(GeneratorModule):
    def __init__(
        self, generator: Generator, exemplar: Exemplar, settings: AdversarialSettings, seed: int
    ) -> None:
        super().__init__(generator, exemplar, settings, seed)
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
