"""How a mosaic is fitted."""

from pydantic import Field

from fastgen.core.settings import Settings
from fastgen.model.mosaic.spec import Trim


class MosaicSettings(Settings):
    stretch: float = Field(
        default=0.65,
        ge=0.03,
        le=1,
        description="Width of the pieces that are copied at first, as a share of the exemplar's "
        "shorter side. More keeps shapes whole; less gives variety.",
    )
    steps: int = Field(
        default=8,
        ge=1,
        le=1000,
        description="Rounds of evening out the use of the exemplar's parts.",
    )
    feather: int = Field(
        default=2,
        ge=0,
        le=16,
        description="The radius over which shades are blended across a seam, in pixels of the "
        "working size. At 0 they are not.",
    )
    trim: Trim | None = Field(
        default=None,
        description="For a strip: `x` continues it sideways and keeps its rows where they are, and "
        "`y` continues it downwards.",
    )
