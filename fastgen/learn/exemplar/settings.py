"""How a picture becomes an exemplar."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from fastgen.core.settings import Settings
from fastgen.images.decoders.decoded import MAX_PIXELS
from fastgen.images.sizes import MAX_SIDE
from fastgen.learn.exemplar.perspective import is_clockwise

MIN_SIDE = 32

Resolution = Literal["full"] | int


class ExemplarSettings(Settings):
    constants = ("enlarge",)

    size: int = Field(
        default=256,
        ge=MIN_SIDE,
        le=2048,
        description="The working size: about how long the shorter side is when shapes are learned.",
    )
    resolution: Resolution | None = Field(
        default=None,
        description="The scale of samples: `full` for the picture's own pixels, or its shorter "
        "side. With `null`, as in `optimize`, it is the working size.",
    )
    enlarge: bool = Field(
        default=False,
        description="Enlarge a picture of under 32 px by a whole factor, instead of repeating it.",
    )
    corners: tuple[float, ...] | None = Field(
        default=None,
        description="X and Y of a rectangle's four corners in the upright picture, from its top "
        "left clockwise. That part is straightened, and the rest left out.",
    )
    aspect: float | None = Field(
        default=None,
        ge=0.01,
        le=100,
        description="That rectangle's true width over its height. By default it is estimated.",
    )
    even_light: bool = Field(
        default=False, description="Remove gradients and vignetting from the colours."
    )
    ignore: str | None = Field(
        default=None, description="A mask's file. What it marks is neither learned nor copied."
    )
    derive_maps: bool = Field(
        default=False, description="Derive the normals, height, roughness and occlusion it lacks."
    )
    relief: float = Field(default=1.0, gt=0, le=20, description="Multiplies the derived slopes.")

    def idle(self) -> dict[str, str]:
        switches = {"relief": "derive_maps", "aspect": "corners"}
        return {name: switch for name, switch in switches.items() if not getattr(self, switch)}

    @field_validator("resolution", mode="before")
    @classmethod
    def _is_a_resolution(cls, value: object) -> object:
        """Flags arrive as text, and a union's own message would name only one of its members."""
        if isinstance(value, str):
            value = int(value) if value.isdecimal() and len(value) < 9 else value.lower()
        if value not in (None, "full") and value not in range(MIN_SIDE, MAX_SIDE + 1):
            raise ValueError(
                f"should be full, or a shorter side from {MIN_SIDE} to {MAX_SIDE:,} px, "
                f"not {value!r:.60}"
            )
        return value

    @field_validator("corners", mode="before")
    @classmethod
    def _are_corners(cls, value: Any) -> tuple[float, ...] | None:
        """Takes X,Y,... as text, eight numbers, or four pairs."""
        if value is None:
            return None
        try:
            listed = value.replace(",", " ").split() if isinstance(value, str) else value
            numbers = tuple(np.array(listed, float).reshape(8).tolist())
        except (TypeError, ValueError):
            raise ValueError(
                f"should be eight numbers X,Y,X,Y,X,Y,X,Y, not {value!r:.60}"
            ) from None
        if not all(abs(number) <= MAX_PIXELS for number in numbers):
            raise ValueError(f"should be points in the picture, not {value!r:.60}")
        if not is_clockwise(numbers):
            raise ValueError("should go clockwise from the top left, round a convex shape")
        return numbers

    @model_validator(mode="after")
    def _aspect_has_corners(self) -> Self:
        if self.aspect and not self.corners:
            raise ValueError("aspect needs corners")
        return self

    @property
    def shorter_side(self) -> int | None:
        """What a larger picture is reduced to as it is read."""
        return None if self.resolution == "full" else self.resolution or self.size
