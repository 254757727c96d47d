"""The one reader behind every command and function that takes a picture."""

import os
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Union

import numpy as np
from PIL import Image

from fastgen.core.files import PathLike
from fastgen.errors import FileError, reason
from fastgen.images.archive import Member
from fastgen.images.colour import without_equal_colours
from fastgen.images.decode import FLOAT_SLACK, FORMATS, decode_file, finished
from fastgen.images.decoders import pillow
from fastgen.images.decoders.decoded import Array
from fastgen.images.highlights import Highlights
from fastgen.images.maps import UNTAGGED, Pixels, Tags
from fastgen.images.resample import Resample, by_opacity, reduced_size, resized_channel

if TYPE_CHECKING:
    from torch import Tensor

ImageSource: TypeAlias = Union[PathLike, Image.Image, Array, Member, "Tensor"]
SUFFIXES = {*(name.lower() for name in FORMATS), "jpg", "tif", "pgm", "heif", "hif", "psb"}


@dataclass(frozen=True)
class Levels:
    """A picture as it was stored: `array` (H, W, C), in which `black` and `white` mean 0 and 1.

    `name` is for messages. Only files have an `identity`.
    """

    array: Array
    depth: Literal[8, 16]
    name: str
    identity: str | None
    black: float = 0.0
    white: float = 1.0
    tags: Tags = UNTAGGED
    highlights: Highlights | None = None

    @property
    def size(self) -> tuple[int, int]:
        return self.array.shape[1], self.array.shape[0]

    @property
    def alpha(self) -> Array | None:
        return self.array[..., -1] if self.array.shape[2] in (2, 4) else None

    def extremes(self) -> tuple[float, float]:
        colours = self.array if self.alpha is None else self.array[..., :-1]
        return float(colours.min()), float(colours.max())

    def check_range(self) -> None:
        if self.array.dtype.kind != "f":
            return
        low, high = self.extremes()
        if not (low >= self.black - FLOAT_SLACK and high <= self.white + FLOAT_SLACK):
            raise FileError(
                f"{self.name} holds floats from {low:g} to {high:g}; they must lie in [0, 1], "
                "so scale them"
            )

    def check_shape(self, what: str, other: "Levels") -> None:
        """Another size is fine, if it has the same shape but for rounding, or is one colour."""
        (w, h), (width, height) = other.size, self.size
        alike = abs(w * height - h * width) < max(w, h, width, height)
        if not alike and (other.array != other.array[0, 0]).any():
            raise FileError(
                f"{what} is {w}x{h}, but {self.name} is {width}x{height}; "
                "they may differ in size, but not in shape"
            )

    def pixels(self, resample: Resample, resample_alpha: Resample | None = None) -> Pixels:
        """(C, H, W) in [0, 1]. Only one channel at a time is held as floats at the stored size."""
        count, pixels = self.array.shape[2], np.empty(0, np.float32)
        for index in range(count):
            is_alpha = self.alpha is not None and index == count - 1
            channel = ((is_alpha and resample_alpha) or resample)(self.array[..., index])
            if not index:
                pixels = np.empty((count, *channel.shape), np.float32)
            own_scale = is_alpha and self.array.dtype.kind == "f"
            black, white = (0.0, 1.0) if own_scale else (self.black, self.white)
            np.subtract(channel, np.float32(black), out=pixels[index])
            pixels[index] /= np.float32(white - black)
        return pixels.clip(0, 1, out=pixels)


def describe(source: ImageSource) -> str:
    if isinstance(source, Member):
        return str(source)
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "the picture"


def entries_of(folder: Path) -> list[Path]:
    """Sorted, and without the hidden ones."""
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise FileError(f"cannot read folder {folder}: {reason(error)}") from None


def pictures_in(folder: Path) -> list[Path]:
    """The files of a folder that are named like pictures. There is at least one."""
    paths = [path for path in entries_of(folder) if path.suffix.lower()[1:] in SUFFIXES]
    if not paths:
        raise FileError(f"there are no pictures in {folder}")
    return paths


def read_pixels(
    source: ImageSource, *, colour: bool = True, shorter_side: int | None = None
) -> Pixels:
    """Read a file, a Pillow image, an array (H, W[, C]) or a tensor ([C, ]H, W).

    With `colour` off the values are data: no profile is applied, equal channels stay apart, and
    alpha hides nothing. A picture whose shorter side is over `shorter_side` is reduced to it.
    """
    levels = read_levels(source, colour)
    levels.check_range()
    size = reduced_size(*levels.size, shorter_side)
    plain: Resample = partial(resized_channel, size=size)
    visible = plain
    if colour and levels.alpha is not None and size != levels.size:
        visible = by_opacity(plain, levels.alpha)
    return levels.pixels(visible, plain)


def read_levels(
    source: ImageSource, colour: bool, painted: bool = False, own_profile: bool = False
) -> Levels:
    """Floats are finite, but their range is still to be checked. In a `painted` picture of any
    type, white is the first of 1, 255 and 65535 that holds its values."""
    name, identity, tags, highlights = describe(source), None, UNTAGGED, None
    if isinstance(source, str | os.PathLike | Member):
        file = source if isinstance(source, Member) else Path(source)
        array, tags, highlights, identity = decode_file(file, colour, own_profile)
    elif isinstance(source, Image.Image):
        try:
            array, tags, highlights = finished(
                pillow.from_image(source, colour), colour, own_profile
            )
        except (OSError, ValueError) as error:
            raise FileError(f"cannot read the picture: {reason(error)}") from None
    else:
        array = _as_array(source)
    if painted and array.dtype.kind in "iuf":
        array = array / np.float32(1 if (top := array.max()) < 2 else 255 if top < 256 else 65535)
    white = _full_scale(array, name)
    if array.shape[2] in (2, 4) and array[..., -1].min() >= white:
        array = array[..., :-1]
    # Floats handed over in memory say nothing about the depth that their owner wants.
    in_memory_float = array.dtype.kind == "f" and not (identity or isinstance(source, Image.Image))
    depth: Literal[8, 16] = 8 if array.itemsize == 1 or in_memory_float else 16
    array = without_equal_colours(array) if colour and not tags.profile else array
    return Levels(array, depth, name, identity, white=white, tags=tags, highlights=highlights)


def _as_array(source: Any) -> Array:
    torch = sys.modules.get("torch")  # whoever holds a tensor has imported it
    if torch and isinstance(source, torch.Tensor):
        tensor = source.detach().cpu()
        tensor = tensor[0] if tensor.ndim == 4 and len(tensor) == 1 else tensor
        tensor = tensor.float() if tensor.is_floating_point() else tensor
        array, layout = (tensor.movedim(0, -1) if tensor.ndim == 3 else tensor).numpy(), "C, H, W"
    elif isinstance(source, np.ndarray):
        array, layout = source, "H, W, C"
    else:
        kind = type(source).__name__
        raise FileError(f"a picture is a path, a Pillow image, an array or a tensor, not {kind}")
    if array.ndim not in (2, 3) or not array.size or np.atleast_3d(array).shape[2] > 4:
        raise FileError(
            f"the picture must have shape (H, W) or ({layout}) with 1 to 4 channels, "
            f"not {tuple(source.shape)}"
        )
    return np.atleast_3d(array)


def _full_scale(array: Array, name: str) -> float:
    """The value that stands for white."""
    if array.dtype.kind == "u" and array.itemsize <= 2:
        return float(np.iinfo(array.dtype).max)
    if array.dtype.kind not in "fb":
        raise FileError(f"{name} must hold uint8, uint16 or floats, not {array.dtype}")
    if not np.isfinite([array.min(), array.max()]).all():
        raise FileError(f"{name} holds NaN or infinity; its values must lie in a finite range")
    return 1.0
