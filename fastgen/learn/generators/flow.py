"""The flow generator: a U-Net that learns to denoise, a few steps of which are one network."""

from typing import Annotated

from pydantic import Field

from fastgen.learn.generators.settings import Architecture, register
from fastgen.model.blueprint import Blueprint, FlowSpec, NoiseLevels, Widths

UNetWidths = Annotated[Widths, Field(min_length=2, max_length=4)]
MOST_STATE = 128


@register("flow")
class FlowArchitecture(Architecture):
    widths: UNetWidths = Field(
        default=(48, 64),
        description="Channels of the U-Nets for the shapes and the first detail stage, fine to "
        "coarse.",
    )
    noise_levels: NoiseLevels = Field(
        default=(10.0, 4.5, 3.0, 2.1, 1.4, 0.7),
        description="Shapes are drawn by denoising once at each of these levels. At 1, the noise "
        "is as strong as the picture. A longer list draws more slowly.",
    )
    guidance: float = Field(
        default=1.25,
        ge=0,
        le=4,
        description="Higher values make the shapes' cracks and outlines bolder. It is not used "
        "with a lattice.",
    )
    detail_noise_levels: NoiseLevels = Field(
        default=(3.5, 1.6, 0.6), description="As `noise_levels`, for the first detail stage."
    )
    detail_guidance: float = Field(
        default=0.6, ge=0, le=4, description="As `guidance`, for the first detail stage."
    )
    fine_widths: UNetWidths = Field(
        default=(32, 32, 64), description="As `widths`, for the detail stages after the first."
    )
    fine_noise_levels: NoiseLevels = Field(
        default=(5.0, 1.6), description="As `noise_levels`, for those stages."
    )
    fine_guidance: float = Field(
        default=0.8, ge=0, le=4, description="As `guidance`, for those stages, even with a lattice."
    )
    renewal: float = Field(
        default=0.4,
        ge=0,
        le=1,
        description="The share of the noise that is drawn anew at each level. A stage that has no "
        "guidance draws all of it anew.",
    )

    def blueprint(self, channels: int, guided: bool) -> Blueprint:
        """With a lattice, guidance in the first two stages would fade some of its joints."""
        guidance = 0 if guided else self.guidance
        shapes = self._layer(channels, self.widths, self.noise_levels, guidance)
        return (shapes.model_copy(update={"guide": guided}),)

    def detail_stage(self, channels: int, doublings: int, first: bool, guided: bool) -> FlowSpec:
        """Stages after the `first` draw most of the pixels, and so are lighter."""
        if first:
            guidance = 0 if guided else self.detail_guidance
            detail = self._layer(channels, self.widths, self.detail_noise_levels, guidance)
            return detail.model_copy(update={"doublings": doublings})
        fine = self._layer(channels, self.fine_widths, self.fine_noise_levels, self.fine_guidance)
        return fine.model_copy(
            update={"doublings": doublings, "finest_blocks": 1, "wiener_side": 3}
        )

    def _layer(
        self, channels: int, widths: Widths, levels: NoiseLevels, guidance: float
    ) -> FlowSpec:
        """A material's state must fit through the finest blocks, or noise stays in it."""
        widths = (
            max(widths[0], min(4 * channels + 8, MOST_STATE) if channels > 4 else 0),
            *widths[1:],
        )
        return FlowSpec(
            channels=channels,
            widths=widths,
            noise_levels=levels,
            renewal=self.renewal if guidance else 1,
            guidance=guidance,
            wiener_side=5 if channels <= 8 else 3,  # or many maps' filters would fill the file
        )
