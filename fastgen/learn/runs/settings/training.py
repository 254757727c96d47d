"""How generators are trained."""

from typing import Annotated, Literal

from pydantic import Field

from fastgen.core.settings import Fraction, Settings, Weight
from fastgen.learn.losses.settings import LossSettings
from fastgen.model.blueprint import Widths

Steps = Annotated[int, Field(ge=1, le=10_000_000)]
WindowSide = Annotated[int, Field(ge=32, le=1024)]
Batch = Annotated[int, Field(ge=1, le=256)]
Rate = Annotated[float, Field(gt=0, le=10)]
Normalisation = Literal["instance", "batch", "fixed"]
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


class LoopSettings(Settings):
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
    colour_correction: bool = Field(
        default=False,
        description="End the model with a layer that restores the exemplar's mean colour and "
        "contrast.",
    )
    checkpoint_every: int = Field(default=50, ge=1, description="Steps between checkpoints.")
    validate_every: int = Field(
        default=100, ge=1, description="Steps between samples for TensorBoard."
    )
    discriminator: DiscriminatorSettings = DiscriminatorSettings()


class NormalisedSettings(LoopSettings):
    """For a generator that has normalisation."""

    norm: Normalisation = Field(
        default="instance",
        description="The generator's normalisation: `instance`, `batch`, or `fixed`, which is "
        "measured once.",
    )


class ShapesSettings(NormalisedSettings):
    """For the stage that starts from noise."""

    high_pass_radius: int = Field(
        default=48,
        ge=0,
        le=1024,
        description="If `norm` is `instance`, the saved model subtracts from its coarsest feature "
        "maps their mean within this many pixels of the working size. At 0, samples vary more and "
        "stray further from the exemplar.",
    )
    high_pass_scales: tuple[Literal[2, 4, 8, 16, 32], ...] = Field(
        default=(4,),
        description="Without a lattice, that mean is also subtracted from the feature maps at 1/N "
        "of the working size, for each N here.",
    )


class DistanceSettings(LoopSettings):
    """For a stage that lowers the joint distance."""

    memory: Fraction = Field(
        default=0.5, description="How much of earlier windows' Gram statistics each step blends in."
    )
    logarithmic: bool = Field(
        default=True, description="Lower the distance's logarithm rather than the distance."
    )
    adversary_weight: Weight = Field(
        default=0.05, description="Weight of the adversary. At 0 there is no discriminator."
    )
    interval: int = Field(
        default=3,
        ge=1,
        le=8,
        description="To save time, each term but style is scored only once in this many steps, "
        "with its weight multiplied to match.",
    )
    range_penalty: Weight = Field(default=1.0, description="Weight on pixel values outside [0, 1].")


class TrainingSettings(DistanceSettings, ShapesSettings):
    """For the Ulyanov and Johnson generators."""


class DetailSettings(DistanceSettings, NormalisedSettings):
    """For each detail stage, whatever the generator before it."""

    steps: Steps = 340
    optimizer: Optimizer = "muon"
    batch: Batch = 1
    interval: int = Field(default=2, ge=1, le=8)
    learning_rate: Rate = 0.03
    norm: Normalisation = "fixed"
    memory: Fraction = 0.8
    adversary_weight: Weight = 0.2
    discriminator: DiscriminatorSettings = DiscriminatorSettings(whitening=0.1)
    widths: Annotated[Widths, Field(min_length=2, max_length=4)] = Field(
        default=(40, 16, 16),
        description="Channels at a stage's input, and after each doubling of the size.",
    )
    consistency: Weight = Field(
        default=4.0,
        description="How strongly a stage must keep the shapes that it is given.",
    )
    loss: LossSettings = LossSettings.parse(
        {
            "neighbours": {"weight": 1.0, "layers": ("relu2_1", "relu3_1", "relu4_1")},
            "patches": {"weight": 0.5, "scales": (1, 2), "whitening": 1},
            "cross_correlation": {"weight": 0},
            "spectrum": {"weight": 0},
            "total_variation": {"weight": 0},
        }
    )


class AdversarialSettings(ShapesSettings):
    """For SGAN."""

    steps: Steps = 3000
    window: WindowSide = 64
    batch: Batch = 4
    optimizer: Optimizer = "muon"
    learning_rate: Rate = 0.02
    momentum: Fraction = 0.5
    averaging: Fraction = 0.99
    norm: Normalisation = "batch"
    colour_correction: bool = True
    discriminator: DiscriminatorSettings = DiscriminatorSettings(whitening=0.25)
    checkpoint_every: int = Field(default=100, ge=1)
    validate_every: int = Field(default=500, ge=1)
