"""The residual network of Johnson et al. 2016 (thesis table C.3)."""

from typing import Literal

from pydantic import Field

from fastgen.learn.methods.feed_forward.architecture import Architecture
from fastgen.learn.methods.feed_forward.pyramid import pyramid
from fastgen.model.blueprint import (
    Blueprint,
    ConvSpec,
    JoinSpec,
    LayerSpec,
    ResampleSpec,
    ResidualSpec,
    Widths,
    normalised,
)


class Johnson(Architecture):
    widths: Widths = Field(
        default=(64, 48, 32, 16), description="Channels at each scale, coarse to fine."
    )
    blocks: int = Field(
        default=4, ge=1, le=16, description="Residual blocks, at the coarsest scale."
    )
    layout: Literal["pyramid", "thesis"] = Field(
        default="pyramid",
        description="`pyramid` enlarges from the residual blocks, and adds noise at every scale. "
        "`thesis` follows table C.3 of the thesis.",
    )

    def blueprint(self, channels: int, guided: bool) -> Blueprint:
        if self.layout == "thesis":
            return self._thesis(channels, guided)
        coarsest: list[LayerSpec] = [normalised(self.widths[0], 3, "relu")]
        coarsest += self._residual_blocks()
        finer = [[normalised(width, 3, "relu")] * 2 for width in self.widths[1:]]
        layers = pyramid(self.widths, [coarsest, *finer], guided)
        return (*layers, ConvSpec(channels=channels, kernel=1, activation="none"))

    def _residual_blocks(self) -> list[ResidualSpec]:
        body = normalised(self.widths[0], 3, "relu"), normalised(self.widths[0], 3, "none")
        return [ResidualSpec(body=body)] * self.blocks

    def _thesis(self, channels: int, guided: bool) -> Blueprint:
        layers: list[LayerSpec] = [
            JoinSpec(noise=3, guide=guided),
            normalised(self.widths[-1], 9, "relu"),
        ]
        for width in self.widths[-2::-1]:
            layers += [normalised(width, 3, "relu"), ResampleSpec(mode="decimate")]
        layers += self._residual_blocks()
        for width in self.widths[1:]:
            layers += [ResampleSpec(mode="zeros"), normalised(width, 3, "relu")]
        return (*layers, ConvSpec(channels=channels, kernel=9, activation="tanh"))
