"""The terms of the joint distance and their weights. A weight of 0 switches a term off."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fastgen.common.settings import Settings, Weight
from fastgen.features.settings import NetworkSettings

Layers = Annotated[tuple[str, ...], Field(min_length=1)] | None
Positives = Annotated[tuple[Annotated[int, Field(ge=1, le=1024)], ...], Field(min_length=1)]
Shares = tuple[Annotated[float, Field(ge=0.05, le=1)], Annotated[float, Field(ge=0.05, le=1)]]


class TermSettings(Settings):
    weight: Weight = 0.0


class StyleSettings(TermSettings):
    weight: Weight = 1.0
    layers: Layers = Field(
        default=None, description="Left out: the network's own, `relu1_1` to `relu5_1`."
    )
    emphasis: float = Field(
        default=3.0, gt=0, le=1000, description="How many times the last layer outweighs the first."
    )
    statistic: Literal["gram", "pca", "mean", "diagonal"] = Field(
        default="gram", description="The whole Gram matrix, or one of Gatys's reduced statistics."
    )
    components: int = Field(default=64, ge=1, description="Principal components kept by `pca`.")
    whitening: float = Field(
        default=0.0,
        ge=0,
        le=1,
        description="At 1, a Gram matrix's faint directions count as much as its strong ones. "
        "For `optimize`: a training window is too small to fill them.",
    )

    @model_validator(mode="after")
    def _whitens_a_matrix(self) -> Self:
        if self.whitening and self.statistic not in ("gram", "pca"):
            raise ValueError(f"whitening needs the statistic gram or pca, not {self.statistic}")
        return self


class CrossCorrelationSettings(TermSettings):
    weight: Weight = 0.1
    layers: Layers = Field(
        default=None, description="Left out: the network's own, `pool2` and `pool3`."
    )
    shifts: Positives = Field(
        default=(2, 4),
        description="In cells of each layer. Those over half a map's side are skipped.",
    )


class MirrorSettings(TermSettings):
    layers: Layers = Field(default=None, description="Left out: `pool2` and `pool3`.")
    flips: tuple[Literal["horizontal", "vertical"], ...] = Field(
        default=("horizontal", "vertical"),
        min_length=1,
        description="`horizontal` swaps left and right.",
    )


class SpectrumSettings(TermSettings):
    weight: Weight = 0.01
    method: Literal["plain", "disjoint", "gaussian", "average", "cut"] = Field(
        default="plain", description="Liu's projection, or one of the thesis's four windowed forms."
    )
    window: Shares = Field(
        default=(0.5, 0.5), description="Width and height, as shares of the picture."
    )
    step: Shares = Field(
        default=(0.5, 0.5), description="Between overlapping windows, as shares of one."
    )
    padded: bool = Field(
        default=False,
        description="Transform at twice the size, so that a pattern need not fit a whole number "
        "of times.",
    )


class TotalVariationSettings(TermSettings):
    weight: Weight = 0.001
    exponent: float = Field(default=2.0, ge=1, le=8, description="The thesis's kappa.")


class SlicedWassersteinSettings(TermSettings):
    layers: Layers = Field(default=None, description="Left out: `relu1_1` to `relu5_1`.")
    directions: int = Field(
        default=32, ge=1, le=4096, description="Random projections at each step."
    )


class NeighbourSettings(TermSettings):
    weight: Weight = 0.2
    layers: Layers = Field(default=None, description="Left out: the last three style layers.")


class PatchSettings(TermSettings):
    weight: Weight = 0.5
    size: int = Field(default=5, ge=1, le=16, description="Side of a patch.")
    scales: Positives = Field(
        default=(1, 2, 4, 8), description="Reductions at which patches are taken."
    )
    directions: int = Field(
        default=32, ge=1, le=4096, description="Random projections at each step."
    )
    whitening: float = Field(
        default=1.0,
        ge=0,
        le=1,
        description="At 1, faint hues count as much as brightness; at 0, plain RGB.",
    )


class ContentSettings(TermSettings):
    weight: Weight = Field(default=0.3, description="Used only when a content picture is given.")
    layers: Layers = Field(default=None, description="Left out: the network's own, `relu4_1`.")


class LossSettings(Settings):
    network: NetworkSettings = NetworkSettings()
    style: StyleSettings = StyleSettings()
    cross_correlation: CrossCorrelationSettings = CrossCorrelationSettings()
    mirror: MirrorSettings = MirrorSettings()
    spectrum: SpectrumSettings = SpectrumSettings()
    total_variation: TotalVariationSettings = TotalVariationSettings()
    sliced_wasserstein: SlicedWassersteinSettings = SlicedWassersteinSettings()
    neighbours: NeighbourSettings = NeighbourSettings()
    patches: PatchSettings = PatchSettings()
    content: ContentSettings = ContentSettings()

    @property
    def weights(self) -> dict[str, float]:
        """The terms that are switched on."""
        return {name: s.weight for name, s in self if isinstance(s, TermSettings) and s.weight}

    @model_validator(mode="after")
    def _describes_a_texture(self) -> Self:
        if not self.weights.keys() - {"content", "total_variation"}:
            raise ValueError("every term that describes the texture has weight 0")
        return self
