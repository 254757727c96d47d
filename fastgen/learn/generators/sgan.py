"""The spatial GAN's generator (Jetchev et al. 2016; thesis section 4.3.3)."""

from typing import Annotated, Literal

from pydantic import Field

from fastgen.learn.generators.pyramid import RELEASED_NAMES, pyramid
from fastgen.learn.generators.settings import Architecture, register
from fastgen.model.blueprint import (
    Blueprint,
    ConvSpec,
    JoinSpec,
    ResampleSpec,
    Widths,
    normalised,
)


@register("sgan")
class Sgan(Architecture):
    adversarial = True

    widths: Widths = Field(
        default=(64, 64, 48, 32, 16), description="Channels of the hidden layers, coarse to fine."
    )
    noise: int = Field(default=8, ge=1, le=512, description="Noise channels at the coarsest scale.")
    layout: Annotated[Literal["pyramid", "paper"], RELEASED_NAMES] = Field(
        default="pyramid",
        description="`pyramid` adds noise at every scale. `paper` has the published 5x5 layers, "
        "and noise only at the start.",
    )

    def blueprint(self, channels: int, guided: bool) -> Blueprint:
        if self.layout == "pyramid":
            bodies = [[normalised(width, 3)] for width in self.widths]
            layers = pyramid(self.widths, bodies, guided, self.noise)
            return (*layers, ConvSpec(channels=channels, kernel=1, activation="none"))
        layers, spread = [JoinSpec(noise=self.noise, guide=guided)], ResampleSpec(mode="zeros")
        for width in self.widths:
            layers += [spread, normalised(width, 5, "relu")]
        return (*layers, spread, ConvSpec(channels=channels, kernel=5, activation="tanh"))
