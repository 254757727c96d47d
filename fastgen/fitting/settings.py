"""How a mosaic is fitted."""

from typing import Literal

from pydantic import Field

from fastgen.settings import Settings


class MosaicSettings(Settings):
    stretch: Literal[8, 16, 32, 64, 128, 256] = Field(
        default=128,
        description="Side of the squares that are copied at first, in pixels of the working size, "
        "and at most half the exemplar. Longer keeps shapes whole; shorter gives more variety.",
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
        description="Shades fade across a seam over twice this many working pixels each way. At 0 "
        "pixels are copied unchanged, but for the seam itself.",
    )
