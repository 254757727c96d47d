"""How the flow generator is trained."""

from pydantic import Field

from fastgen.core.settings import Fraction, Weight
from fastgen.learn.runs.settings.training import (
    Batch,
    DistanceSettings,
    Rate,
    Share,
    Steps,
    WindowSide,
)


class FlowSettings(DistanceSettings):
    """For the shapes. What it shares with other loops describes the tuning."""

    steps: Steps = Field(default=6000, description="Of denoising and tuning together.")
    tuning: Share = Field(
        default=0.035,
        description="The last share of the steps, which lower the joint distance of whole samples.",
    )
    crop: WindowSide = Field(default=64, description="Side of the crops that are denoised.")
    crops: Batch = Field(default=4, description="Crops in a step, shared among the devices.")
    denoising_rate: Rate = Field(
        default=0.012, description="The learning rate's peak in denoising."
    )
    local_spectrum: Weight = Field(
        default=0.3, description="The weight of that term, unless the loss gives it one."
    )
    window: WindowSide = 96
    batch: Batch = Field(default=2, description="Windows in a step, shared among the devices.")
    learning_rate: Rate = Field(default=0.003, description="Its peak in tuning.")
    momentum: Fraction = 0.9
    memory: Fraction = 0.8
    adversary_weight: Weight = 0
    interval: int = Field(default=1, ge=1, le=8)
    checkpoint_every: int = Field(default=250, ge=1)
    validate_every: int = Field(default=1000, ge=1)


class FlowDetailSettings(FlowSettings):
    """For each of its detail stages."""

    steps: Steps = 4000
    tuning: Share = 0.06
    input_noise: Weight = Field(
        default=0.4,
        description="Noise added to the stage's input, as a share of that input's deviation. It "
        "hides the differences between drawn shapes and the exemplar's.",
    )
    consistency: Weight = Field(
        default=1.0,
        description="Weight on the difference between the reduced output and the input.",
    )
