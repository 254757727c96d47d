"""The multiscale-join network of Ulyanov et al. 2016 (thesis figure 4.13 and table C.3)."""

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
    Widths,
    normalised,
)


class Ulyanov(Architecture):
    widths: Widths = Field(
        default=(64, 64, 48, 32, 16), description="Channels at each scale, coarse to fine."
    )
    layout: Literal["pyramid", "subpixel", "thesis"] = Field(
        default="pyramid",
        description="`pyramid` is fastgen's layout. `subpixel` is faster: it stops at half size "
        "and writes 2x2 pixels at once. `thesis` follows table C.3 of the thesis.",
    )
    depth: int = Field(default=2, ge=1, le=6, description="The number of 3x3 layers at each scale.")
    finest_depth: int = Field(
        default=1,
        ge=1,
        le=6,
        description="Their number at the finest scale, which costs most. With a lattice it also "
        "applies to the next scale, so that drawing stays as fast.",
    )

    def blueprint(self, channels: int, guided: bool) -> Blueprint:
        if self.layout == "subpixel":
            last = ConvSpec(channels=4 * channels, kernel=1, activation="none")
            return (*self._subpixel(guided), last, ResampleSpec(mode="shuffle"))
        body = self._pyramid(guided) if self.layout == "pyramid" else self._thesis(guided)
        return (*body, ConvSpec(channels=channels, kernel=1, activation="none"))

    def _pyramid(self, guided: bool) -> list[LayerSpec]:
        shallow_levels = 2 if guided else 1
        bodies = [
            [normalised(width, 3)] * (self.finest_depth if level < shallow_levels else self.depth)
            for level, width in enumerate(reversed(self.widths))
        ]
        return [*pyramid(self.widths, bodies[::-1], guided), normalised(self.widths[-1], 1)]

    def _subpixel(self, guided: bool) -> list[LayerSpec]:
        bodies = [[normalised(width, 3)] * self.depth for width in self.widths[:-1]]
        wide = 2 * self.widths[-1]
        bodies.append([*[normalised(wide, 3)] * self.finest_depth, normalised(wide, 1)])
        return pyramid(self.widths, bodies, guided, finest=1)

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
