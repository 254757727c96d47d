"""BMP with bit fields. Pillow knows a few layouts of them, and imagecodecs none over 8 bits."""

import struct
from typing import BinaryIO

from fastgen.images.decoders.decoded import Decoded, check_pixels, from_bit_fields

BIT_FIELDS, ALPHA_BIT_FIELDS = 3, 6
HEADER = struct.Struct("<10xIIii2xHI20x4I")
HEADER_SIZES = (40, 52, 56, 108, 124)


def decode(file: BinaryIO, colour: bool) -> Decoded | None:
    header = file.read(HEADER.size).ljust(HEADER.size, b"\0")
    offset, header_size, width, height, bits, compression, *masks = HEADER.unpack(header)
    if header_size not in HEADER_SIZES or compression not in (BIT_FIELDS, ALPHA_BIT_FIELDS):
        return None
    if bits not in (16, 32) or width <= 0 or not height or not any(masks[:3]):
        return None
    check_pixels(width, abs(height))
    alpha = masks[3] and (header_size >= 56 or compression == ALPHA_BIT_FIELDS)
    row_bytes = (width * bits + 31) // 32 * 4
    file.seek(offset)
    content = file.read(abs(height) * row_bytes)
    pixels = from_bit_fields(content, width, abs(height), row_bytes, bits, masks[: 3 + bool(alpha)])
    return Decoded(pixels[::-1] if height > 0 else pixels)
