"""The multiscale-join network of Ulyanov et al. 2016 (thesis figure 4.13 and table C.3)."""

from typing import Literal

from pydantic import Field

from fastgen.generators.blueprint import (
    GUIDE_CHANNELS,
    Blueprint,
    ConvSpec,
    JoinSpec,
    LayerSpec,
    ResampleSpec,
    Widths,
    normalised,
)
from fastgen.settings import Settings

COARSEST_NOISE, NOISE = 8, 4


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
        default=2, ge=1, le=6, description="The same at full size, the costliest."
    )

    def blueprint(self, channels: int, guided: bool) -> Blueprint:
        body = self._lean(guided) if self.layout == "lean" else self._thesis(guided)
        return (*body, ConvSpec(channels=channels, kernel=1, activation="none"))

    def _lean(self, guided: bool) -> list[LayerSpec]:
        layers: list[LayerSpec] = [JoinSpec(noise=COARSEST_NOISE, guide=guided)]
        for scale, width in enumerate(self.widths, 1):
            layers += lean_ascent(width, guided) if scale > 1 else []
            depth = self.finest_depth if scale == len(self.widths) else self.depth
            layers += [normalised(width, 3)] * depth
        return layers

    def _thesis(self, guided: bool) -> list[LayerSpec]:
        join = JoinSpec(noise=3, guide=guided, branch=_block(self.widths[0]))
        layers: list[LayerSpec] = [join]
        for width in self.widths[1:]:
            first, *rest = _block(width)
            # The table's Join normalises both its inputs, which here the next layer does.
            first = first.model_copy(update={"norm": "both"})
            layers += [ResampleSpec(mode="repeat"), join, first, *rest]
        return layers


def lean_ascent(width: int, guided: bool) -> list[LayerSpec]:
    """One level finer. Narrowing comes first, so that the join makes `width` channels."""
    kept = max(width - NOISE - GUIDE_CHANNELS * guided, width // 2)
    return [
        ConvSpec(channels=kept, kernel=1, activation="none"),
        ResampleSpec(mode="linear"),  # repeated cells leave a grid in the picture
        JoinSpec(noise=NOISE, guide=guided),
    ]


def _block(width: int) -> tuple[ConvSpec, ...]:
    return normalised(width, 3), normalised(width, 3), normalised(width, 1)
