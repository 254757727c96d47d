"""How the flow generator is trained."""

import math
from typing import Annotated, Self

from pydantic import Field

from fastgen.core.settings import Fraction, Settings, Weight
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

    steps: Steps = Field(default=2700, description="Of denoising and tuning together.")
    tuning: Share = Field(
        default=0.037,
        description="The last share of the steps, which tunes on the joint distance. The steps "
        "before it learn to denoise.",
    )
    crop: WindowSide = Field(default=64, description="Side of the crops that are denoised.")
    crops: Batch = Field(default=4, description="Crops in a step, shared among the devices.")
    denoising_rate: Rate = Field(
        default=0.015, description="The highest learning rate in denoising."
    )
    denoising_weight: Weight = Field(
        default=0.0, description="Weight of the denoising loss during tuning."
    )
    local_spectrum: Weight = Field(
        default=0.3,
        description="Weight of the local spectrum in tuning, if the loss's own weight for it is 0.",
    )
    window: WindowSide = 64
    batch: Batch = Field(default=2, description="Windows in a step, shared among the devices.")
    learning_rate: Rate = Field(
        default=0.0008, description="Its peak in tuning, which guidance halves."
    )
    momentum: Fraction = 0.9
    memory: Fraction = 0.9
    adversary_weight: Weight = 0
    interval: int = Field(default=1, ge=1, le=8)
    checkpoint_every: int = Field(default=250, ge=1)
    validate_every: int = Field(default=1000, ge=1)


class FirstDetailSettings(Settings):
    """The first detail stage still decides shapes, which long tuning would spoil."""

    length: Annotated[float, Field(gt=0, le=100)] = Field(
        default=0.5, description="The first detail stage's steps, as a share of `steps`."
    )
    tuning: Share = 0.08
    batch: Batch = 2
    learning_rate: Rate = 0.002
    denoising_weight: Weight = 5
    input_noise: Weight = 0.7
    consistency: Weight = 0.3
    paired: bool = False


class FlowDetailSettings(FlowSettings):
    """For each of its detail stages."""

    steps: Steps = 4340
    tuning: Share = 0.09
    window: WindowSide = 96
    batch: Batch = 1
    learning_rate: Rate = 0.004
    input_noise: Weight = Field(
        default=0.4,
        description="Noise added to the stage's input, as a share of that input's deviation.",
    )
    consistency: Weight = Field(
        default=1.0,
        description="Weight on the difference between the reduced output and the input.",
    )
    paired: bool = Field(
        default=True,
        description="In tuning, enlarge reduced crops of the exemplar and compare each with its "
        "original. Otherwise the stage enlarges what the stages before it draw.",
    )
    first: FirstDetailSettings = FirstDetailSettings()

    def of_first_stage(self) -> Self:
        steps = math.ceil(self.first.length * self.steps)
        return self.model_copy(update=self.first.model_dump(exclude={"length"}) | {"steps": steps})
