"""Colour PPM of more than 8 bits, which Pillow rounds to 8."""

from typing import BinaryIO

import numpy as np
from PIL import ImageFile

from fastgen.images.decoders import pillow
from fastgen.images.decoders.decoded import Decoded, stretched


def decode(file: BinaryIO, colour: bool) -> Decoded | None:
    image = pillow.opened(file)
    assert isinstance(image, ImageFile.ImageFile)
    codec, _, offset, arguments = image.tile[0]
    if not isinstance(arguments, tuple) or (white := arguments[-1]) <= 255:
        return None
    count = 3 * image.width * image.height
    file.seek(offset)
    if codec == "ppm_plain":
        words = (word for line in file for word in line.partition(b"#")[0].split())
        levels = np.fromiter(map(int, words), np.int32)[:count]
    else:
        content = file.read(2 * count)
        levels = np.frombuffer(content, ">u2", len(content) // 2)
    if len(levels) < count:
        raise ValueError("the file is truncated")
    return Decoded(stretched(levels.reshape(image.height, image.width, 3), white))
