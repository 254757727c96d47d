"""OpenEXR: the first part's RGB or only channel, with its alpha."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import BinaryIO

import numpy as np
import OpenEXR

from fastgen.images.colour import linear_to_srgb_primaries
from fastgen.images.decoders.decoded import Array, Decoded, check_pixels, unpremultiplied

STANDARD_ERROR = 2


def decode(file: BinaryIO, colour: bool) -> Decoded:
    content = file.read()
    with _silenced():
        try:
            headers = OpenEXR.File(io.BytesIO(content), header_only=True)
            for part in headers.parts:
                first, last = part.header["dataWindow"]
                check_pixels(*(int(b) - int(a) + 1 for a, b in zip(first, last, strict=True)))
            parts = OpenEXR.File(io.BytesIO(content), separate_channels=True).parts
        except RuntimeError:
            parts = []
    if not parts:
        raise ValueError("the file is truncated or damaged")
    channels = {name: channel.pixels for name, channel in parts[0].channels.items()}
    pixels = np.stack(_picture_channels(channels), axis=2).astype(np.float32, copy=False)
    if colour and pixels.shape[2] in (2, 4):
        pixels = unpremultiplied(pixels)
    if colour and pixels.shape[2] >= 3 and (points := parts[0].header.get("chromaticities")):
        pixels[..., :3] = linear_to_srgb_primaries(pixels[..., :3], points)
    return Decoded(pixels, linear=True)


def _picture_channels(channels: dict[str, Array]) -> list[Array]:
    if len({name.rpartition(".")[0] for name in channels}) == 1:  # one layer, of any name
        channels = {name.rpartition(".")[2].upper(): one for name, one in channels.items()}
    alpha = [channels.pop("A")] if "A" in channels and len(channels) > 1 else []
    for red, green, blue in ("RGB", "XYZ"):
        if red in channels and green in channels:
            third = channels.get(blue, np.zeros_like(channels[red]))
            return [channels[red], channels[green], third, *alpha]
    if len(channels) != 1:
        raise ValueError(f"it has neither RGB nor one channel, but {', '.join(channels)}")
    return [*channels.values(), *alpha]


@contextmanager
def _silenced() -> Iterator[None]:
    """The library prints lines of its own about a damaged file, some of them from C."""
    sys.stderr.flush()
    saved, nowhere = os.dup(STANDARD_ERROR), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(nowhere, STANDARD_ERROR)
        with redirect_stdout(io.StringIO()):
            yield
    finally:
        os.dup2(saved, STANDARD_ERROR)
        os.close(saved)
        os.close(nowhere)
