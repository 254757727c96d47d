"""The spatial GAN's generator (Jetchev et al. 2016; thesis section 4.3.3)."""

from typing import Literal

from pydantic import Field

from fastgen.learn.methods.feed_forward.architecture import Architecture
from fastgen.learn.methods.feed_forward.pyramid import pyramid
from fastgen.model.blueprint import (
    Blueprint,
    ConvSpec,
    JoinSpec,
    ResampleSpec,
    Widths,
    normalised,
)


class Sgan(Architecture):
    adversarial = True

    widths: Widths = Field(
        default=(64, 64, 48, 32, 16), description="Channels of the hidden layers, coarse to fine."
    )
    noise: int = Field(default=8, ge=1, le=512, description="Noise channels at the coarsest scale.")
    layout: Literal["pyramid", "paper"] = Field(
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
