"""The residual network of Johnson et al. 2016 (thesis table C.3)."""

from typing import Literal

from pydantic import Field

from fastgen.generators.blueprint import (
    Blueprint,
    ConvSpec,
    JoinSpec,
    LayerSpec,
    ResampleSpec,
    ResidualSpec,
    Widths,
    normalised,
)
from fastgen.generators.ulyanov import COARSEST_NOISE, lean_ascent, lean_join
from fastgen.settings import Settings


class JohnsonSettings(Settings):
    widths: Widths = Field(
        default=(64, 48, 32, 16), description="Channels at each scale, coarse to fine."
    )
    blocks: int = Field(
        default=4, ge=1, le=16, description="Residual blocks, at the coarsest scale."
    )
    layout: Literal["lean", "thesis"] = Field(
        default="lean",
        description="`lean`: noise enters at the residual blocks, and upsampling leads up from "
        "them. `thesis`: the encoder, 9x9 layers and fractional strides of table C.3.",
    )

    def blueprint(self, channels: int, guided: bool) -> Blueprint:
        if self.layout == "thesis":
            return self._thesis(channels, guided)
        top = len(self.widths) - 1
        layers: list[LayerSpec] = [
            lean_join(COARSEST_NOISE, top, guided),
            normalised(self.widths[0], 3, "relu"),
            *self._residual_blocks(),
        ]
        for level, width in zip(range(top - 1, -1, -1), self.widths[1:], strict=True):
            layers += [*lean_ascent(width, level, guided), *[normalised(width, 3, "relu")] * 2]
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
