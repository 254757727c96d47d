"""The ten operations that a network is lowered to.

Each gives an endless map of float32 `channels` on the cells of its `level`. Hashes and lattice
phases are 32-bit words. Nothing is padded: a back end asks which window of its inputs an operation
reads, and cuts that out of what they drew.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from fastgen.images.maps import Map
from fastgen.model.guide import PATTERN_CHANNELS, Guide
from fastgen.model.resampling import COARSER, ResampleMode, resampled_from
from fastgen.model.windows import Plane, Window

Activation = Literal["none", "relu", "leaky", "tanh", "hardswish"]
LEAKY_SLOPE = 0.2


@dataclass(frozen=True, eq=False, kw_only=True)
class Operation:
    level: int
    channels: int
    inputs: tuple["Operation", ...] = ()

    @property
    def margin(self) -> int:
        """The further cells that it reads on each side."""
        return 0

    def source(self, window: Window, plane: Plane) -> Window:
        """The window of its inputs that `window` is computed from."""
        return window.grown(self.margin)


@dataclass(frozen=True, eq=False, kw_only=True)
class Noise(Operation):
    """The hash of `model.noise`. Its first channels are impulses of these rarities."""

    stream: int
    impulses: tuple[int, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Pattern(Operation):
    """`guide.table(level)`, read bilinearly at the lattice's phase in each cell's middle pixel."""

    guide: Guide


@dataclass(frozen=True, eq=False, kw_only=True)
class CellNoise(Operation):
    """The hash of the lattice cell that owns each cell's middle pixel."""

    guide: Guide


Source = Noise | Pattern | CellNoise


@dataclass(frozen=True, eq=False, kw_only=True)
class Convolve(Operation):
    """Cross-correlation with `weight` (channels, inputs, k, k), then `bias` and `activation`."""

    weight: NDArray[np.float32]
    bias: NDArray[np.float32]
    activation: Activation

    @property
    def margin(self) -> int:
        return int(self.weight.shape[2]) // 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Resample(Operation):
    """From the next level, as `model.resampling` has it."""

    mode: ResampleMode

    def source(self, window: Window, plane: Plane) -> Window:
        return resampled_from(self.mode, self.level, window, plane)


@dataclass(frozen=True, eq=False, kw_only=True)
class HighPass(Operation):
    """Each cell less the mean of the square of cells within `radius` of it."""

    radius: int

    @property
    def margin(self) -> int:
        return self.radius


class Concatenate(Operation):
    """The channels of all its inputs, in order."""


class Add(Operation):
    """a + b."""


class Modulate(Operation):
    """a + (a + 1) b."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Pixels(Operation):
    """(a + 1) / 2, with the normals among `maps` at unit length, then clamped to [0, 1]."""

    maps: tuple[Map, ...]


def pattern(guide: Guide | None, level: int) -> Pattern:
    if not guide:
        raise ValueError("a layer asks for a lattice guide, and there is none")
    return Pattern(level=level, channels=PATTERN_CHANNELS, guide=guide)


def concatenated(*parts: Operation) -> Operation:
    if len(parts) == 1:
        return parts[0]
    channels = sum(part.channels for part in parts)
    return Concatenate(level=parts[0].level, channels=channels, inputs=parts)


def combined(kind: type[Operation], a: Operation, b: Operation) -> Operation:
    if a.channels != b.channels:
        raise ValueError("a residual block or a branch must keep its number of channels")
    return kind(level=a.level, channels=a.channels, inputs=(a, b))


def resampled(x: Operation, mode: ResampleMode, times: int = 1) -> Operation:
    for _ in range(times):
        if mode == "shuffle" and x.channels % 4:
            raise ValueError("a shuffle needs a multiple of four channels")
        level = x.level + (1 if mode in COARSER else -1)
        channels = x.channels // 4 if mode == "shuffle" else x.channels
        x = Resample(level=level, channels=channels, inputs=(x,), mode=mode)
    return x


def convolved(
    x: Operation, weight: NDArray[Any], bias: NDArray[Any], activation: Activation = "none"
) -> Convolve:
    return Convolve(
        level=x.level,
        channels=len(weight),
        inputs=(x,),
        weight=weight.astype(np.float32, copy=False),
        bias=bias.astype(np.float32, copy=False),
        activation=activation,
    )
