"""The parts that the three default networks share: noise at every scale, and cheap upsampling."""

from collections.abc import Sequence

from pydantic import BeforeValidator

from fastgen.model.blueprint import (
    ConvSpec,
    JoinSpec,
    LayerSpec,
    PlainSpec,
    ResampleSpec,
)
from fastgen.model.guide import GUIDE_CHANNELS

# `lean` and `compact` are the released names of this layout.
RELEASED_NAMES = BeforeValidator(lambda name: "pyramid" if name in ("lean", "compact") else name)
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
