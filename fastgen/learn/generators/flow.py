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
        description="Channels of the U-Nets of the first two stages, fine to coarse.",
    )
    noise_levels: NoiseLevels = Field(
        default=(10.0, 4.5, 3.0, 2.1, 1.4, 0.7),
        description="For each step of drawing shapes: the noise's deviation over the picture's.",
    )
    detail_noise_levels: NoiseLevels = Field(
        default=(3.5, 1.6, 0.6), description="The same for the first detail stage."
    )
    fine_widths: UNetWidths = Field(
        default=(32, 32, 64), description="Channels of the U-Nets of the later stages."
    )
    fine_noise_levels: NoiseLevels = Field(
        default=(5.0, 1.6), description="Their noise levels. Drawing time grows with each."
    )
    renewal: float = Field(
        default=0.4,
        ge=0,
        le=1,
        description="The share of noise drawn anew at each step; without `guidance`, all of it.",
    )
    guidance: float = Field(
        default=1.25,
        ge=0,
        le=4,
        description="How much shapes without a lattice are exaggerated beyond a linear filter's.",
    )
    detail_guidance: float = Field(
        default=0.6, ge=0, le=4, description="The same for the first detail stage."
    )
    fine_guidance: float = Field(
        default=0.8, ge=0, le=4, description="The same for the later stages, with any exemplar."
    )

    def blueprint(self, channels: int, guided: bool) -> Blueprint:
        """With a lattice, guidance in the first two stages would fade some of its joints."""
        guidance = 0 if guided else self.guidance
        shapes = self._layer(channels, self.widths, self.noise_levels, guidance)
        return (shapes.model_copy(update={"guide": guided}),)

    def detail_stage(self, channels: int, doublings: int, first: bool, guided: bool) -> FlowSpec:
        """Stages after the `first` draw most of the pixels, and so have fewer blocks."""
        if first:
            guidance = 0 if guided else self.detail_guidance
            detail = self._layer(channels, self.widths, self.detail_noise_levels, guidance)
        else:
            detail = self._layer(
                channels, self.fine_widths, self.fine_noise_levels, self.fine_guidance
            )
        return detail.model_copy(update={"doublings": doublings, "finest_blocks": 1 + first})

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
        )
