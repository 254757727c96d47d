"""The picture to learn from, with any further maps."""

import hashlib
import logging
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import torch
import torch.nn.functional as F
from pydantic import Field, field_validator
from torch import Tensor

from fastgen.errors import FileError, SettingsError
from fastgen.images.maps import COLOUR, MAP_NAME, MAX_MAPS, Map, with_unit_normals
from fastgen.images.read import ImageSource, describe, read_picture, resized_channel
from fastgen.images.sizes import MAX_SIDE
from fastgen.settings import Settings

MIN_SIDE = 32
NORMAL_NAMES = ("normal", "normals")
NOTICEABLE_CHANGE = 0.03

log = logging.getLogger("fastgen")
SKETCH_SIDE, SKETCH_TOLERANCE = 16, 3

Resolution = Literal["full"] | int


class ExemplarSettings(Settings):
    size: int = Field(
        default=256,
        ge=MIN_SIDE,
        le=2048,
        description="Working size: the shorter side at which shapes are learned. With a "
        "`resolution`, that is halved as often as brings it nearest to this.",
    )
    resolution: Resolution | None = Field(
        default=None,
        description="The scale of samples: `full` for the picture's own pixels, or its shorter "
        "side. Left out: the working size, or `full` for a mosaic.",
    )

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

    @property
    def shorter_side(self) -> int | None:
        """What a larger picture is reduced to as it is read."""
        return None if self.resolution == "full" else self.resolution or self.size


class Sketch(Settings):
    """Enough of an exemplar to know it again, also after a decoder's rounding has changed."""

    size: tuple[int, int]
    channels: tuple[tuple[str, int], ...]
    levels: tuple[int, ...]

    def resembles(self, other: "Sketch") -> bool:
        alike = (self.size, self.channels) == (other.size, other.channels)
        gaps = (abs(a - b) for a, b in zip(self.levels, other.levels, strict=True))
        return alike and max(gaps) <= SKETCH_TOLERANCE


@dataclass(frozen=True)
class Exemplar:
    """`pixels` (C, H, W) in [0, 1] holds the channels of all `maps`, in order.

    `ignored` (H, W) is true where nothing may be learned or copied from.
    """

    pixels: Tensor
    maps: tuple[Map, ...]
    name: str = "texture"
    ignored: Tensor | None = None

    @property
    def colour(self) -> Tensor:
        return self.pixels[: self.maps[0].channels]

    def halved(self, times: int) -> "Exemplar":
        """Each pixel stands for exactly 2**times a side; rows and columns left over are cut."""
        if not times:
            return self
        height, width = (side >> times for side in self.pixels.shape[1:])
        whole = self.pixels[:, : height << times, : width << times].cpu().numpy()
        channels = [torch.tensor(resized_channel(channel, (width, height))) for channel in whole]
        pixels = with_unit_normals(torch.stack(channels).clamp_(0, 1), self.maps)
        ignored = self.ignored
        if ignored is not None:
            ignored = F.max_pool2d(ignored[None].float(), 2**times)[0].bool()
        return replace(self, pixels=pixels.to(self.pixels.device), ignored=ignored)

    def digest(self) -> str:
        """Changes whenever the pixels or the maps do."""
        layout = repr((tuple(self.pixels.shape), [tuple(one) for one in self.maps])).encode()
        return hashlib.sha256(layout + self.pixels.numpy().tobytes()).hexdigest()

    def sketch(self) -> Sketch:
        _, height, width = self.pixels.shape
        few = self.pixels[:, :: height // SKETCH_SIDE, :: width // SKETCH_SIDE]
        return Sketch(
            size=(width, height),
            channels=tuple((one.name, one.channels) for one in self.maps),
            levels=tuple((255 * few).round().int().ravel().tolist()),
        )


def read_exemplar(
    source: ImageSource, settings: ExemplarSettings, maps: Mapping[str, ImageSource] | None = None
) -> Exemplar:
    _check_names(list(maps or {}))
    colour = read_picture(source, shorter_side=settings.shorter_side)
    width, height = colour.original_size
    if min(width, height) < MIN_SIDE:
        raise FileError(
            f"{describe(source)} is {width}x{height}; the minimum is {MIN_SIDE}x{MIN_SIDE}"
        )
    parts = [colour.pixels]
    layout = [Map(name=COLOUR, channels=len(colour.pixels), depth=colour.depth)]
    for name, map_source in (maps or {}).items():
        picture = read_picture(map_source, colour=False, shorter_side=settings.shorter_side)
        if picture.original_size != colour.original_size:
            raise FileError(
                "map {!r} is {}x{}, but {} is {}x{}; all maps must have one size".format(
                    name, *picture.original_size, describe(source), width, height
                )
            )
        channels, normal = len(picture.pixels), name.lower() in NORMAL_NAMES
        if normal and channels < 3:
            raise FileError(f"map {name!r} is grey, but a normal map needs three channels")
        parts.append(picture.pixels)
        layout.append(Map(name=name, channels=channels, depth=picture.depth, unit_vectors=normal))
    if min(width, height) > min(colour.pixels.shape[1:]):
        log.info(
            "Reduced %s from %dx%d to %dx%d; --resolution full keeps its own pixels.",
            *(describe(source), width, height, colour.pixels.shape[2], colour.pixels.shape[1]),
        )
    elif isinstance(settings.resolution, int) and settings.resolution > min(width, height):
        log.info("%s is only %dx%d, and is not enlarged.", describe(source), width, height)
    name = Path(source).stem if isinstance(source, str | os.PathLike) else Exemplar.name
    return Exemplar(_with_unit_normals(torch.cat(parts), layout), tuple(layout), name)


def _with_unit_normals(pixels: Tensor, maps: list[Map]) -> Tensor:
    """Generators draw unit vectors, and would bend their directions to imitate longer ones."""
    unit = with_unit_normals(pixels, maps)
    if (unit - pixels).abs().amax(0).mean() > NOTICEABLE_CHANGE:
        log.info("The normal map's vectors are not of unit length; their directions are learned.")
    return unit


def _check_names(names: list[str]) -> None:
    if len(names) >= MAX_MAPS:
        raise SettingsError(f"a material takes at most {MAX_MAPS - 1} maps beside its colour")
    taken = {COLOUR}
    for name in names:
        if not re.fullmatch(MAP_NAME, name):
            raise SettingsError(f"map name {name!r} must be up to 40 letters, digits, - or _")
        if name.lower() in taken:
            raise SettingsError(f"map name {name!r} is already taken")
        taken.add(name.lower())
