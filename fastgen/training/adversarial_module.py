"""Training a generator against a patch discriminator: SGAN (thesis section 4.3.3)."""

from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.generators.discriminator import Discriminator
from fastgen.generators.generator import Generator
from fastgen.images.exemplar import Exemplar
from fastgen.losses.joint import check_finite
from fastgen.training.module import GeneratorModule
from fastgen.training.optimizers import make_optimizer
from fastgen.training.settings import AdversarialSettings


def discriminator_loss(real_logits: Tensor, fake_logits: Tensor) -> Tensor:
    """-log D(X) - log(1 - D(G(Z))), averaged over the discriminator's map (thesis eq. 4.30)."""
    return F.softplus(-real_logits).mean() + F.softplus(fake_logits).mean()


def generator_loss(fake_logits: Tensor) -> Tensor:
    """The non-saturating -log D(G(Z))."""
    return F.softplus(-fake_logits).mean()


class AdversarialModule(GeneratorModule):
    pixels: Tensor

    def __init__(
        self, generator: Generator, exemplar: Exemplar, settings: AdversarialSettings, seed: int
    ) -> None:
        super().__init__(generator, exemplar, settings, seed)
        self.settings, self.automatic_optimization = settings, False
        self.register_buffer("pixels", exemplar.pixels, persistent=False)
        self.discriminator = Discriminator(
            len(exemplar.pixels),
            settings.discriminator_widths,
            settings.discriminator_kernel,
            settings.discriminator_norm,
            torch.Generator().manual_seed(seed),
        )

    def configure_optimizers(self) -> list[torch.optim.Optimizer]:
        return [
            make_optimizer(self.generator, self.settings, self.settings.learning_rate),
            make_optimizer(self.discriminator, self.settings, self.settings.discriminator_rate),
        ]

    def crops(self, random: torch.Generator) -> Tensor:
        corners = [
            torch.randint(whole - side + 1, (self.loop.batch,), generator=random).tolist()
            for whole, side in zip(self.pixels.shape[1:], self.size, strict=True)
        ]
        height, width = self.size
        places = zip(*corners, strict=True)
        return torch.stack([self.pixels[:, y : y + height, x : x + width] for y, x in places])

    def training_step(self, step: int) -> None:
        optimizers: Any = self.optimizers()
        random = self.random_for(step)
        fake, real = self.draw(random), self.crops(random)

        on_real, on_fake = self.discriminator(real), self.discriminator(fake.detach())
        self._descend("discriminator", discriminator_loss(on_real, on_fake), optimizers[1], step)
        right = torch.cat([on_real > 0, on_fake < 0])
        self.scalars["discriminator_accuracy"] = right.float().mean()

        with self.toggled_optimizer(optimizers[0]):
            self._descend(
                "generator", generator_loss(self.discriminator(fake)), optimizers[0], step
            )
        self.finish_step()

    def _descend(self, name: str, loss: Tensor, optimizer: Any, step: int) -> None:
        check_finite({name: loss}, step)
        optimizer.zero_grad()
        self.manual_backward(loss)
        optimizer.step()
        self.scalars[f"loss/{name}"] = loss.detach()
