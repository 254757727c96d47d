"""The one reader behind every command and function that takes a picture."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from fastgen.errors import FileError, reason
from fastgen.files import PathLike
from fastgen.images.decode import FORMATS, Array, decode_file, decode_image, without_equal_colours

ImageSource = PathLike | Image.Image | Array | Tensor
# Resampling and colour conversion in other programs leave floats a little outside [0, 1].
FLOAT_SLACK = 0.05
SUFFIXES = {*(name.lower() for name in FORMATS), "jpg", "tif", "pgm"}


@dataclass(frozen=True)
class Picture:
    """`pixels` (C, H, W) in [0, 1]: grey, grey and alpha, RGB or RGBA."""

    pixels: Tensor
    depth: Literal[8, 16]
    original_size: tuple[int, int]


def describe(source: ImageSource) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "the picture"


def pictures_in(folder: Path) -> list[Path]:
    """The files of a folder that are named like pictures, sorted. There is at least one."""
    try:
        paths = sorted(
            path
            for path in folder.iterdir()
            if path.suffix.lower()[1:] in SUFFIXES and not path.name.startswith(".")
        )
    except OSError as error:
        raise FileError(f"cannot read folder {folder}: {reason(error)}") from None
    if not paths:
        raise FileError(f"there are no pictures in {folder}")
    return paths


def read_picture(
    source: ImageSource, *, colour: bool = True, shorter_side: int | None = None
) -> Picture:
    """Read a file, a Pillow image, an array (H, W[, C]) or a tensor ([C, ]H, W).

    With `colour` off the values are data: no profile is applied, and equal channels stay apart.
    A picture whose shorter side is over `shorter_side` is reduced to it.
    """
    array = _as_array(source, colour)
    full = _full_scale(array, describe(source))
    if array.shape[2] in (2, 4) and array[..., -1].min() >= full:
        array = array[..., :-1]
    if colour:
        array = without_equal_colours(array)
    height, width = array.shape[:2]
    scale = min(1.0, (shorter_side or height) / min(width, height))
    size = round(width * scale), round(height * scale)
    channels = [resized_channel(one, size) / np.float32(full) for one in np.moveaxis(array, 2, 0)]
    # Floats handed over in memory say nothing about the depth that their owner wants.
    in_memory_float = array.dtype.kind == "f" and isinstance(source, np.ndarray | Tensor)
    depth: Literal[8, 16] = 8 if array.itemsize == 1 or in_memory_float else 16
    return Picture(torch.from_numpy(np.stack(channels)).clamp_(0, 1), depth, (width, height))


def resized_channel(channel: Array, size: tuple[int, int]) -> Array:
    image = Image.fromarray(channel.astype(np.float32))
    return np.asarray(image.resize(size, Image.Resampling.LANCZOS, reducing_gap=3.0))


def _as_array(source: ImageSource, colour: bool) -> Array:
    if isinstance(source, str | os.PathLike):
        return decode_file(Path(source), colour)
    if isinstance(source, Image.Image):
        try:
            return decode_image(source, colour)
        except (OSError, ValueError) as error:
            raise FileError(f"cannot read the picture: {reason(error)}") from None
    if isinstance(source, Tensor):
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
    low, high = float(array.min()), float(array.max())
    if not (low >= -FLOAT_SLACK and high <= 1 + FLOAT_SLACK):
        raise FileError(f"{name} holds floats from {low:g} to {high:g}; they must lie in [0, 1]")
    return 1.0
