"""A discriminator, the exemplar that it learns from, and the two losses of thesis eq. 4.30."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from fastgen.errors import SettingsError
from fastgen.learn.losses.crops import clear_corners
from fastgen.learn.losses.terms.patches import colour_whitener
from fastgen.learn.training.discriminator import Discriminator
from fastgen.learn.training.settings import DiscriminatorSettings

CONTRAST = 0.5


class Adversary(nn.Module):
    """Judges pictures (B, C, *size) against random crops of `pixels` (C, H, W)."""

    pixels: Tensor
    colours: Tensor
    middle: Tensor

    def __init__(
        self,
        pixels: Tensor,
        size: tuple[int, int],
        settings: DiscriminatorSettings,
        seed: int,
        ignored: Tensor | None = None,
    ) -> None:
        super().__init__()
        if min(size) < (least := 2 ** (len(settings.widths) + 1)):
            raise SettingsError(
                f"a discriminator of {len(settings.widths)} widths needs windows of at least "
                f"{least} px a side, not {size[1]}x{size[0]}"
            )
        self.size, self.corners = size, None if ignored is None else clear_corners(ignored, *size)
        self.register_buffer("pixels", pixels, persistent=False)
        stride = -(-min(pixels.shape[1:]) // 256)
        self.whitens = settings.whitening > 0
        colours, contrast = colour_whitener(pixels[None, :, ::stride, ::stride], settings.whitening)
        self.register_buffer("colours", colours * CONTRAST / contrast, persistent=False)
        self.register_buffer("middle", pixels.mean((1, 2)), persistent=False)
        self.discriminator = Discriminator(len(pixels), settings, seed)

    def crops(self, count: int, random: torch.Generator) -> Tensor:
        if self.corners is None:
            corners = [
                torch.randint(whole - side + 1, (count,), generator=random).tolist()
                for whole, side in zip(self.pixels.shape[1:], self.size, strict=True)
            ]
        else:
            picked = torch.randint(len(self.corners), (count,), generator=random)
            corners = self.corners[picked].T.tolist()
        height, width = self.size
        chosen = zip(*corners, strict=True)
        return torch.stack([self.pixels[:, y : y + height, x : x + width] for y, x in chosen])

    def _shown(self, pictures: Tensor) -> Tensor:
        """Spectral normalisation limits the discriminator's gain, so it misses what is faint."""
        if not self.whitens:
            return pictures
        return (0.5 + (pictures.movedim(1, -1) - self.middle) @ self.colours).movedim(-1, 1)

    def own_loss(self, fake: Tensor, random: torch.Generator) -> tuple[Tensor, Tensor]:
        """-log D(X) - log(1 - D(G(Z))), whose gradient reaches D alone; and D's accuracy."""
        on_real = self.discriminator(self._shown(self.crops(len(fake), random)))
        on_fake = self.discriminator(self._shown(fake.detach()))
        right = torch.cat([on_real > 0, on_fake < 0])
        return F.softplus(-on_real).mean() + F.softplus(on_fake).mean(), right.float().mean()

    def generator_loss(self, fake: Tensor) -> Tensor:
        """The non-saturating -log D(G(Z)), whose gradient reaches `fake` alone."""
        frozen = {name: weight.detach() for name, weight in self.discriminator.named_parameters()}
        logits = torch.func.functional_call(self.discriminator, frozen, self._shown(fake))
        return F.softplus(-logits).mean()
