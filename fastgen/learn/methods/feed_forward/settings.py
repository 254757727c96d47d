"""How feed-forward generators are trained."""

from typing import Annotated, Literal

from pydantic import Field

from fastgen.core.settings import Fraction, Weight
from fastgen.learn.losses.settings import LossSettings
from fastgen.learn.training.settings import (
    DETAIL_LOSS,
    SETTLED,
    Batch,
    DiscriminatorSettings,
    JointSettings,
    Optimizer,
    Rate,
    Schedule,
    Steps,
    WindowSide,
)
from fastgen.model.blueprint import Widths

Normalisation = Literal["instance", "batch", "fixed"]


class NormalisedSettings(Schedule):
    norm: Normalisation = Field(
        default="instance",
        description="The generator's normalisation: `instance`, `batch`, or `fixed`, which is "
        "measured once.",
    )
    colour_correction: bool = Field(
        default=False,
        description="End the model with a layer that restores the exemplar's mean colour and "
        "contrast.",
    )
    discriminator: DiscriminatorSettings = DiscriminatorSettings()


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

    def idle(self) -> dict[str, str]:
        names = ("high_pass_radius", "high_pass_scales")
        return {} if self.norm == "instance" else dict.fromkeys(names, "norm")


class DistanceSettings(JointSettings, NormalisedSettings):
    """A light adversary removes the hatching and flat colours that VGG does not mind."""

    adversary_weight: Weight = Field(
        default=0.05, description="Weight of the adversary. At 0 there is no discriminator."
    )


class TrainingSettings(DistanceSettings, ShapesSettings):
    """For the shapes of Ulyanov's and Johnson's networks."""

    constants = ("weight_decay", "discriminator")


class DetailSettings(DistanceSettings):
    """For each detail stage, whatever the generator before it."""

    constants = (*SETTLED, "norm", "colour_correction", "discriminator")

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
        default=4.0, description="How strongly a stage must keep the shapes that it is given."
    )
    loss: LossSettings = LossSettings.parse(DETAIL_LOSS)


class AdversarialSettings(ShapesSettings):
    """For the shapes of SGAN."""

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
    validate_every: int = Field(default=500, ge=1)
