"""The spatial GAN's generator (Jetchev et al. 2016; thesis section 4.3.3)."""

from typing import Literal

from pydantic import Field

from fastgen.generators.blueprint import (
    Blueprint,
    ConvSpec,
    JoinSpec,
    LayerSpec,
    ResampleSpec,
    Widths,
    normalised,
)
from fastgen.settings import Settings


class SganSettings(Settings):
    widths: Widths = Field(
        default=(96, 64, 48, 24, 16), description="Channels of the hidden layers, coarse to fine."
    )
    noise: int = Field(
        default=16, ge=1, le=512, description="Noise channels at the coarsest scale."
    )
    layout: Literal["compact", "paper"] = Field(
        default="compact",
        description="`compact`: resize, then convolve 3x3. "
        "`paper`: 5x5 layers of stride 1/2, one more than `widths`.",
    )

    def blueprint(self, channels: int, guided: bool) -> Blueprint:
        """Noise enters at the coarsest scale only, where a guide would be blurred away."""
        layers: list[LayerSpec] = [JoinSpec(noise=self.noise)]
        if self.layout == "paper":
            spread = ResampleSpec(mode="zeros")
            for width in self.widths:
                layers += [spread, normalised(width, 5, "relu")]
            return (*layers, spread, ConvSpec(channels=channels, kernel=5, activation="tanh"))
        layers.append(normalised(self.widths[0], 3))
        for width in self.widths[1:]:
            layers += [ResampleSpec(mode="repeat"), normalised(width, 3)]
        return (*layers, ConvSpec(channels=channels, kernel=3, activation="none"))
