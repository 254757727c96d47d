"""The flow generator: a U-Net that learns to denoise, a few steps of which are one network."""

from typing import Annotated

from pydantic import Field

from fastgen.learn.generators.settings import Architecture, register
from fastgen.model.blueprint import Blueprint, FlowSpec, NoiseLevels, Widths

UNetWidths = Annotated[Widths, Field(max_length=4)]
MOST_STATE = 128


@register("flow")
class FlowArchitecture(Architecture):
    widths: UNetWidths = Field(
        default=(48, 64, 96), description="Channels of the U-Net for shapes, fine to coarse."
    )
    noise_levels: NoiseLevels = Field(
        default=(12.0, 4.0, 1.5, 0.6),
        description="One for each step of drawing: the noise's deviation over the picture's.",
    )
    detail_widths: UNetWidths = Field(
        default=(40, 48, 64), description="Channels of a detail stage's U-Net."
    )
    detail_noise_levels: NoiseLevels = Field(
        default=(5.0, 1.5, 0.6), description="The same steps, in a detail stage."
    )
    renewal: float = Field(
        default=0.7, ge=0, le=1, description="The share of the noise that each step draws anew."
    )

    def blueprint(self, channels: int, guided: bool) -> Blueprint:
        shapes = self._layer(channels, self.widths, self.noise_levels)
        return (shapes.model_copy(update={"guide": guided}),)

    def detail_stage(self, channels: int, doublings: int) -> FlowSpec:
        detail = self._layer(channels, self.detail_widths, self.detail_noise_levels)
        return detail.model_copy(update={"doublings": doublings})

    def _layer(self, channels: int, widths: Widths, levels: NoiseLevels) -> FlowSpec:
        """A material's state must fit through the finest blocks, or noise stays in it."""
        widths = (
            max(widths[0], min(4 * channels + 8, MOST_STATE) if channels > 4 else 0),
            *widths[1:],
        )
        return FlowSpec(channels=channels, widths=widths, noise_levels=levels, renewal=self.renewal)
