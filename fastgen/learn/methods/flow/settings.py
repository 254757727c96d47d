"""The flow generator's layers, and how each is trained."""

from collections.abc import Collection
from typing import Annotated, ClassVar

from pydantic import Field

from fastgen.core.settings import Fraction, Settings, Weight
from fastgen.learn.losses.settings import LossSettings
from fastgen.learn.training.settings import (
    DETAIL_LOSS,
    SETTLED,
    Batch,
    JointSettings,
    Rate,
    Share,
    Steps,
    WindowSide,
)
from fastgen.learn.training.stage import GeneratorSettings
from fastgen.model.blueprint import NoiseLevels, Widths

UNetWidths = Annotated[Widths, Field(min_length=2, max_length=4)]
Guidance = Annotated[float, Field(ge=0, le=4)]
GUIDANCE, DETAIL_GUIDANCE = 1.25, 0.6
# The share of the shapes' usual guidance, by the exemplar's fineness. A fine texture has no
# outlines to strengthen, so guidance would swell its few larger stones into smeared spots.
FINENESS, BOLDNESS = (0.43, 0.49), (1.0, 0.25)
# So few would leave a GPU idle between operations.
CROPS, GPU_CROPS = 8, 32
# VGG-19 does not see a checkerboard, and tuning would make one.
LOCAL_SPECTRUM = {"local_spectrum": {"weight": 0.3}}
# The discriminator gives more realism than VGG-19's deepest layers do, and costs less.
DISCRIMINATED = {
    "projected_gan": {"weight": 0.25},
    "style": {"layers": ("relu1_1", "relu2_1", "relu3_1", "relu4_1")},
}


class FlowArchitecture(Settings):
    constants = ("eta", "guided_below")

    widths: UNetWidths = Field(
        default=(48, 64),
        description="Channels of the U-Nets for the shapes and the detail, fine to coarse.",
    )
    noise_levels: NoiseLevels = Field(
        default=(10.0, 4.5, 3.0, 2.1, 1.4, 0.7),
        description="Shapes are drawn by denoising once at each of these. At 1, the noise is as "
        "strong as the picture. A longer list draws more slowly.",
    )
    guidance: Guidance | None = Field(
        default=None,
        description=f"Higher values make the shapes' cracks and outlines bolder. By default "
        f"{GUIDANCE}; down to a quarter of that on a fine texture, and 0 with a lattice.",
    )
    detail_noise_levels: NoiseLevels = Field(
        default=(3.5, 1.6, 0.6), description="As `noise_levels`, for the detail."
    )
    detail_guidance: Guidance | None = Field(
        default=None, description=f"As `guidance`, for the detail: {DETAIL_GUIDANCE}, or 0."
    )
    fine_widths: UNetWidths = Field(default=(32, 32, 64), description="As `widths`, for the grain.")
    fine_noise_levels: NoiseLevels = Field(
        default=(3.0,), description="As `noise_levels`, for the grain."
    )
    fine_guidance: Guidance = Field(default=0.8, description="As `guidance`, for the grain.")
    eta: Share = 0.4  # with guidance; without it all noise is drawn anew
    # At higher noise levels, guidance favours the commonest layout, and lines leaves up in rows.
    guided_below: float | None = 5


class FlowGeneratorSettings(GeneratorSettings):
    flow: FlowArchitecture = FlowArchitecture()


class FlowSettings(JointSettings):
    """For the shapes. `window`, `batch` and `learning_rate` are those of the tuning."""

    constants: ClassVar[Collection[str]] = (*SETTLED, "denoising_weight", "adam_share", "shrinkage")

    steps: Steps = 1100
    tuning: Share = Field(
        default=0.09,
        description="The last share of the steps, which tunes on the joint distance. The steps "
        "before it learn to denoise.",
    )
    crop: WindowSide = Field(default=64, description="Side of the crops that are denoised.")
    crops: Batch | None = Field(
        default=None, description=f"Crops in a step of denoising: {CROPS}, or {GPU_CROPS} on a GPU."
    )
    denoising_rate: Rate = Field(
        default=0.035, description="The highest learning rate in denoising."
    )
    # Adam's share of the denoising rate, and the weights' decay. More decay lowers the denoising
    # loss, but makes the shapes less real.
    adam_share: Share = 0.8
    shrinkage: Weight = 1.0
    denoising_weight: Weight = 0.0  # of the denoising loss, during tuning
    window: WindowSide = 64
    learning_rate: Rate = 0.00025
    momentum: Fraction = 0.9
    memory: Fraction = 0.9
    interval: int = Field(default=1, ge=1, le=8)
    validate_every: int = Field(default=500, ge=1)

    def idle(self) -> dict[str, str]:
        unread = ["window", "batch", "learning_rate", "consistency"] * (self.tuning == 0)
        return dict.fromkeys(unread + ["denoising_rate"] * (self.tuning == 1), "tuning")


class GrainSettings(FlowSettings):
    """For each layer after the detail. If `paired`, tuning enlarges reduced crops of the exemplar
    and compares each with its original. Otherwise it enlarges what the coarser layers draw."""

    constants = (*FlowSettings.constants, "paired", "validate_every")

    steps: Steps = 2200
    tuning: Share = 0.177
    denoising_rate: Rate = 0.025
    window: WindowSide = 96
    batch: Batch = 1
    learning_rate: Rate = 0.002
    input_noise: Weight = Field(
        default=0.4,
        description="Noise added to the layer's input, as a share of that input's deviation.",
    )
    consistency: Weight = Field(
        default=1.0, description="How strongly a stage must keep the shapes that it is given."
    )
    paired: bool = True


class FlowDetailSettings(GrainSettings):
    """The detail still decides shapes, which long tuning would spoil. The grain shares its loss."""

    steps: Steps = 750
    tuning: Share = 0.186
    denoising_rate: Rate = 0.035
    batch: Batch = 2
    learning_rate: Rate = 0.0007
    denoising_weight: Weight = 5
    input_noise: Weight = 0.7
    consistency: Weight = 0.3
    paired: bool = False
    loss: LossSettings = LossSettings.parse(DETAIL_LOSS | LOCAL_SPECTRUM | DISCRIMINATED)
