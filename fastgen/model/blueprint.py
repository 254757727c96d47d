"""A generator as plain data: a chain of eight kinds of layer. Part of the model format.

It is all that a model file says of its network, so a new architecture needs only a function that
lists its layers.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fastgen.core.settings import Settings
from fastgen.model.operations import Activation
from fastgen.model.resampling import COARSER, ResampleMode
from fastgen.model.windows import MAX_LEVEL

MAX_WIDTHS = 7
MAX_RADIUS = 32

Channels = Annotated[int, Field(ge=1, le=1024)]
Widths = Annotated[
    tuple[Annotated[int, Field(ge=8, le=512)], ...], Field(min_length=1, max_length=MAX_WIDTHS)
]
Kernel = Literal[1, 3, 5, 7, 9]


class ConvSpec(Settings):
    """An unpadded convolution. `norm` says where normalisation sits while training."""

    kind: Literal["conv"] = "conv"
    channels: Channels
    kernel: Kernel
    activation: Activation
    norm: Literal["none", "after", "both"] = "none"


Convs = Annotated[tuple[ConvSpec, ...], Field(max_length=8)]


class ResampleSpec(Settings):
    """One level finer, by interpolating, repeating or inserting zeros; or one level coarser.

    `shuffle` goes finer by laying each four channels out as 2 x 2 cells, in reading order.
    """

    kind: Literal["resample"] = "resample"
    mode: ResampleMode


class JoinSpec(Settings):
    """Appends new noise, then the lattice guide if asked, both passed through `branch`.

    For each n in `impulses`, one of the first noise channels is zero but for one cell in n.
    """

    kind: Literal["join"] = "join"
    noise: Channels
    impulses: tuple[Literal[2, 4, 8, 16, 32, 64, 128, 256], ...] = ()
    guide: bool = False
    branch: Convs = ()

    @model_validator(mode="after")
    def _impulses_have_channels(self) -> Self:
        if len(self.impulses) > self.noise:
            raise ValueError("there are more kinds of impulse than noise channels")
        return self


class ResidualSpec(Settings):
    """Adds `body` of its input to its input."""

    kind: Literal["residual"] = "residual"
    body: Convs


class HighPassSpec(Settings):
    """Subtracts from each cell the mean of the square of cells within `radius` of it."""

    kind: Literal["high_pass"] = "high_pass"
    radius: int = Field(ge=1, le=MAX_RADIUS)


PlainSpec = Annotated[ConvSpec | ResampleSpec | JoinSpec, Field(discriminator="kind")]
Body = Annotated[tuple[PlainSpec, ...], Field(min_length=1, max_length=64)]


class DetailSpec(Settings):
    """Adds `body` of its input to its input, which is enlarged as often as the body enlarges."""

    kind: Literal["detail"] = "detail"
    body: Body

    @property
    def shortcut(self) -> list[ResampleSpec]:
        enlargements = [spec for spec in self.body if isinstance(spec, ResampleSpec)]
        if any(spec.mode != "linear" for spec in enlargements):
            raise ValueError("a detail stage can only enlarge by interpolating")
        return enlargements


class VariationSpec(Settings):
    """Multiplies each pixel, (x + 1) / 2, by 1 + `body`, a chain that begins with noise."""

    kind: Literal["variation"] = "variation"
    body: Body


NoiseLevels = Annotated[
    tuple[Annotated[float, Field(ge=0.01, le=100)], ...], Field(min_length=1, max_length=16)
]


class FlowSpec(Settings):
    """A U-Net of these `widths`, fine to coarse, that denoises once at each of the `noise_levels`.

    With no `doublings` it begins a chain. Otherwise it adds detail to its input, enlarged so often.
    After each evaluation the share `eta` of the noise's deviation is drawn anew. Each level has a
    block on the way down and one on the way up, unless there is only one of the `finest_blocks`.
    `guidance` moves each prediction away from a Wiener filter's, by that share of their distance,
    at the noise levels up to `guided_below` (Kynkäänniemi et al. 2024).
    """

    kind: Literal["flow"] = "flow"
    channels: int = Field(ge=1, le=32)
    widths: Annotated[Widths, Field(min_length=2, max_length=5)]
    noise_levels: NoiseLevels
    eta: float = Field(ge=0, le=1)
    doublings: int = Field(default=0, ge=0, le=2)
    guide: bool = False
    finest_blocks: Literal[1, 2] = 2
    guidance: float = Field(default=0, ge=0, le=4)
    guided_below: float | None = Field(default=None, gt=0)
    wiener_side: Literal[3, 5] = 3

    def guidance_at(self, evaluation: int) -> float:
        return self.guidance * (self.noise_levels[evaluation] <= (self.guided_below or math.inf))


LayerSpec = Annotated[
    ConvSpec
    | ResampleSpec
    | JoinSpec
    | ResidualSpec
    | HighPassSpec
    | DetailSpec
    | VariationSpec
    | FlowSpec,
    Field(discriminator="kind"),
]
Blueprint = tuple[LayerSpec, ...]


def normalised(channels: int, kernel: Kernel, activation: Activation = "leaky") -> ConvSpec:
    """The usual hidden layer: convolution, normalisation, activation."""
    return ConvSpec(channels=channels, kernel=kernel, activation=activation, norm="after")


def doublings(spec: LayerSpec) -> int:
    """How many levels finer a layer's output is than its input."""
    if isinstance(spec, ResampleSpec):
        return -1 if spec.mode in COARSER else 1
    if isinstance(spec, FlowSpec):
        return spec.doublings
    return sum(map(doublings, spec.body)) if isinstance(spec, DetailSpec) else 0


def levels(chain: Sequence[LayerSpec], last: int, begins: bool) -> list[int]:
    """The level of each layer's output. A chain that `begins` has no input."""
    if begins and not (chain and isinstance(chain[0], JoinSpec | FlowSpec)):
        raise ValueError("a generator must begin by joining noise")
    found = [last + sum(map(doublings, chain[index + 1 :])) for index in range(len(chain))]
    depths = (len(spec.widths) if isinstance(spec, FlowSpec) else 0 for spec in chain)
    if not all(0 <= level <= MAX_LEVEL - depth for level, depth in zip(found, depths, strict=True)):
        raise ValueError(f"a generator's levels must lie between 0 and {MAX_LEVEL}")
    return found
