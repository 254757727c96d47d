"""The multiscale-join network of Ulyanov et al. 2016 (thesis figure 4.13 and table C.3)."""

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
from fastgen.generators.lean import pyramid
from fastgen.settings import Settings


class UlyanovSettings(Settings):
    widths: Widths = Field(
        default=(64, 64, 48, 32, 16), description="Channels at each scale, coarse to fine."
    )
    layout: Literal["lean", "thesis"] = Field(
        default="lean",
        description="`lean`: noise joined directly, 3x3 layers, a 1x1 before upsampling. "
        "`thesis`: the 3x3, 3x3, 1x1 blocks and the noise branches of table C.3.",
    )
    depth: int = Field(default=2, ge=1, le=6, description="3x3 layers at each scale, when `lean`.")
    finest_depth: int = Field(
        default=1,
        ge=1,
        le=6,
        description="The same at full size, the costliest; with a lattice also at half size, "
        "which pays for drawing the guide.",
    )

    def blueprint(self, channels: int, guided: bool) -> Blueprint:
        body = self._lean(guided) if self.layout == "lean" else self._thesis(guided)
        return (*body, ConvSpec(channels=channels, kernel=1, activation="none"))

    def _lean(self, guided: bool) -> list[LayerSpec]:
        shallow_levels = 2 if guided else 1
        bodies = [
            [normalised(width, 3)] * (self.finest_depth if level < shallow_levels else self.depth)
            for level, width in enumerate(reversed(self.widths))
        ]
        return [*pyramid(self.widths, bodies[::-1], guided), normalised(self.widths[-1], 1)]

    def _thesis(self, guided: bool) -> list[LayerSpec]:
        join = JoinSpec(noise=3, guide=guided, branch=_block(self.widths[0]))
        layers: list[LayerSpec] = [join]
        for width in self.widths[1:]:
            first, *rest = _block(width)
            # The table's Join normalises both its inputs, which here the next layer does.
            first = first.model_copy(update={"norm": "both"})
            layers += [ResampleSpec(mode="repeat"), join, first, *rest]
        return layers


def _block(width: int) -> tuple[ConvSpec, ...]:
    return normalised(width, 3), normalised(width, 3), normalised(width, 1)
