"""The multiscale-join network of Ulyanov et al. 2016 (thesis figure 4.13 and table C.3)."""

from collections.abc import Sequence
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
# By level. On finer ones they show as specks; on coarser, a window holds too few rare ones.
IMPULSES = {2: (32, 128), 3: (32, 128), 4: (32,)}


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
        default=1, ge=1, le=6, description="The same at full size, the costliest."
    )

    def blueprint(self, channels: int, guided: bool) -> Blueprint:
        body = self._lean(guided) if self.layout == "lean" else self._thesis(guided)
        return (*body, ConvSpec(channels=channels, kernel=1, activation="none"))

    def _lean(self, guided: bool) -> list[LayerSpec]:
        layers = lean_pyramid(self.widths, COARSEST_NOISE, self.depth, self.finest_depth, guided)
        return [*layers, normalised(self.widths[-1], 1)]

    def _thesis(self, guided: bool) -> list[LayerSpec]:
        join = JoinSpec(noise=3, guide=guided, branch=_block(self.widths[0]))
        layers: list[LayerSpec] = [join]
        for width in self.widths[1:]:
            first, *rest = _block(width)
            # The table's Join normalises both its inputs, which here the next layer does.
            first = first.model_copy(update={"norm": "both"})
            layers += [ResampleSpec(mode="repeat"), join, first, *rest]
        return layers


def lean_pyramid(
    widths: Sequence[int], noise: int, depth: int, finest_depth: int, guided: bool
) -> list[LayerSpec]:
    """3x3 layers at every scale, each scale with noise of its own; `noise` is the coarsest's."""
    top = len(widths) - 1
    layers: list[LayerSpec] = [lean_join(noise, top, guided)]
    for level, width in zip(range(top, -1, -1), widths, strict=True):
        layers += lean_ascent(width, level, guided) if level < top else []
        layers += [normalised(width, 3)] * (depth if level else finest_depth)
    return layers


def lean_join(noise: int, level: int, guided: bool) -> JoinSpec:
    impulses = IMPULSES.get(level, ())[:noise]
    return JoinSpec.model_validate({"noise": noise, "impulses": impulses, "guide": guided})


def lean_ascent(width: int, level: int, guided: bool) -> list[LayerSpec]:
    """Into `level` from the one above. Narrowing comes first, so the join makes `width` maps."""
    kept = max(width - NOISE - GUIDE_CHANNELS * guided, width // 2)
    return [
        ConvSpec(channels=kept, kernel=1, activation="none"),
        ResampleSpec(mode="linear"),  # repeated cells leave a grid in the picture
        lean_join(NOISE, level, guided),
    ]


def _block(width: int) -> tuple[ConvSpec, ...]:
    return normalised(width, 3), normalised(width, 3), normalised(width, 1)
