"""The settings that stages of any method may have."""

from typing import Annotated, Literal

from pydantic import Field

from fastgen.core.settings import Fraction, Settings, Weight
from fastgen.model.blueprint import Widths

Steps = Annotated[int, Field(ge=1, le=10_000_000)]
WindowSide = Annotated[int, Field(ge=32, le=1024)]
Batch = Annotated[int, Field(ge=1, le=256)]
Rate = Annotated[float, Field(gt=0, le=10)]
DiscriminatorNorm = Literal["spectral", "batch", "none"]
Optimizer = Literal["soap", "muon", "adam"]
Share = Annotated[float, Field(ge=0, le=1)]


class DiscriminatorSettings(Settings):
    widths: Widths = Field(default=(32, 64, 96), description="Its channels, fine to coarse.")
    kernel: int = Field(default=4, ge=3, le=7, description="Side of its filters.")
    norm: DiscriminatorNorm = Field(default="spectral", description="How it is normalised.")
    learning_rate: Rate = Field(default=0.02, description="Its highest learning rate.")
    whitening: Share = Field(
        default=0.0,
        description="How far its input's colours are whitened, so that faint hues count.",
    )


class Schedule(Settings):
    steps: Steps = Field(default=380, description="The number of steps.")
    window: WindowSide = Field(default=128, description="Side of the pictures trained on.")
    batch: Batch = Field(default=2, description="The number of windows in a step.")
    optimizer: Optimizer = Field(
        default="soap", description="`soap`, `muon` or `adam`, for the hidden convolutions."
    )
    learning_rate: Rate = Field(default=0.04, description="The highest learning rate.")
    momentum: Fraction = Field(default=0.8, description="The optimizer's first beta.")
    warmup: int = Field(default=15, ge=0, description="Steps over which the rate rises.")
    decay: Share = Field(
        default=0.7, description="The last share of the run, over which the rate falls."
    )
    weight_decay: Weight = Field(default=0.0, description="L2 penalty on convolution weights.")
    averaging: Fraction = Field(
        default=0.97, description="Decay of the weight average that is saved."
    )
    validate_every: int = Field(
        default=100, ge=1, description="Steps between samples for TensorBoard."
    )


class JointSettings(Schedule):
    """For a stage that lowers the joint distance."""

    memory: Fraction = Field(
        default=0.5, description="How much of earlier windows' Gram statistics each step blends in."
    )
    logarithmic: bool = Field(
        default=True, description="Lower the distance's logarithm rather than the distance."
    )
    interval: int = Field(
        default=3,
        ge=1,
        le=8,
        description="To save time, each term but style is scored only once in this many steps, "
        "with its weight multiplied to match.",
    )
    range_penalty: Weight = Field(default=1.0, description="Weight on pixel values outside [0, 1].")


# The loss of the stages that enlarge.
DETAIL_LOSS = {
    "neighbours": {"weight": 1.0, "layers": ("relu2_1", "relu3_1", "relu4_1")},
    "patches": {"weight": 0.5, "scales": (1, 2), "whitening": 1},
    "cross_correlation": {"weight": 0},
    "spectrum": {"weight": 0},
    "total_variation": {"weight": 0},
}
# No paper here varies these in such a stage, and no user has needed to.
SETTLED = (
    *("optimizer", "momentum", "warmup", "decay", "weight_decay", "averaging"),
    *("memory", "logarithmic", "interval", "range_penalty"),
)
