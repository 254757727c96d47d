"""What the three networks share: noise at every scale, cheap upsampling, and detail stages."""

from collections.abc import Sequence

from fastgen.model.blueprint import (
    ConvSpec,
    DetailSpec,
    JoinSpec,
    LayerSpec,
    PlainSpec,
    ResampleSpec,
    normalised,
)
from fastgen.model.guide import GUIDE_CHANNELS

COARSEST_NOISE, NOISE = 8, 4
# By level. On finer ones they show as specks; on coarser, a window holds too few rare ones.
IMPULSES = {2: (32, 128), 3: (32, 128), 4: (32,)}


def pyramid(
    widths: Sequence[int],
    bodies: Sequence[Sequence[LayerSpec]],
    guided: bool,
    noise: int = COARSEST_NOISE,
    finest: int = 0,
) -> list[LayerSpec]:
    """Each scale's `body` after noise of its own, from the coarsest, which has `noise` channels
    of it, down to the level `finest`."""
    top = finest + len(widths) - 1
    layers: list[LayerSpec] = []
    for level, width, body in zip(range(top, finest - 1, -1), widths, bodies, strict=True):
        layers += upsampling(width, level, guided) if level < top else [_join(noise, top, guided)]
        layers += body
    return layers


def _join(noise: int, level: int, guided: bool) -> JoinSpec:
    impulses = IMPULSES.get(level, ())[:noise]
    return JoinSpec.model_validate({"noise": noise, "impulses": impulses, "guide": guided})


def upsampling(width: int, level: int = 0, guided: bool = False) -> list[PlainSpec]:
    """Into `level` from the one above. Narrowing comes first, so the join makes `width` maps."""
    kept = max(width - NOISE - GUIDE_CHANNELS * guided, width // 2)
    return [
        ConvSpec(channels=kept, kernel=1, activation="none"),
        ResampleSpec(mode="linear"),  # repeated cells leave a grid in the picture
        _join(NOISE, level, guided),
    ]


def detail_layer(widths: Sequence[int], channels: int) -> DetailSpec:
    """`widths` has one entry for the input's level, and one for each doubling."""
    first = normalised(widths[0], 3).model_copy(update={"norm": "both"})
    body: list[PlainSpec] = [first, normalised(widths[0], 3)]
    for width in widths[1:-1]:
        body += [*upsampling(width), normalised(width, 3), normalised(width, 3)]
    body += [*upsampling(widths[-1]), normalised(widths[-1], 3), normalised(widths[-1], 1)]
    return DetailSpec(body=(*body, ConvSpec(channels=channels, kernel=1, activation="none")))
