"""PNG: Pillow drops the low byte of 16-bit colour, and passes over the cICP chunk."""

import logging
import struct
from typing import BinaryIO

import imagecodecs

from fastgen.images.colour import with_codes
from fastgen.images.decoders import pillow
from fastgen.images.decoders.decoded import Decoded


def decode(file: BinaryIO, colour: bool) -> Decoded:
    image = pillow.opened(file)
    file.seek(24)
    if file.read(1) == b"\x10":
        # libpng's remarks on sound files, such as interlaced ones. Its faults are raised.
        logging.getLogger("imagecodecs").setLevel(logging.ERROR)
        file.seek(0)
        decoded = pillow.tagged(imagecodecs.png_decode(file.read()), image)
    else:
        decoded = pillow.from_image(image, colour)
    if colour and (codes := _colour_codes(file)):  # they outrank a profile
        return with_codes(decoded, *codes)
    return decoded


def _colour_codes(file: BinaryIO) -> bytes | None:
    file.seek(8)
    while True:
        length, kind = struct.unpack(">I4s", file.read(8))
        if kind == b"IDAT":
            return None
        if kind == b"cICP":
            return file.read(2)
        file.seek(length + 4, 1)
