"""DDS: Pillow unpacks plain pixels one by one, and refuses BC1 to BC3 if marked as sRGB."""

import io
import struct
from typing import BinaryIO

from fastgen.images.decoders import pillow
from fastgen.images.decoders.decoded import Decoded, check_pixels, from_bit_fields

HEADER = struct.Struct("<12xII60xI4sI4I20x")
ALPHA_FLAG, RGB_FLAG = 0x1, 0x40
# Each follows the DXGI format that holds the same blocks without the mark.
SRGB_FORMATS = (72, 75, 78)


def decode(file: BinaryIO, colour: bool) -> Decoded | None:
    header = file.read(HEADER.size)
    if len(header) < HEADER.size:
        raise ValueError("the file is truncated")
    height, width, flags, code, bits, *masks = HEADER.unpack(header)
    check_pixels(width, height)
    if flags & RGB_FLAG and bits in (8, 16, 24, 32) and width and height:
        row_bytes, masks = width * bits // 8, masks[: 3 + (flags & ALPHA_FLAG)]
        content = file.read(height * row_bytes)
        return Decoded(from_bit_fields(content, width, height, row_bytes, bits, masks))
    if code == b"DX10" and (dxgi := int.from_bytes(file.read(4), "little")) in SRGB_FORMATS:
        return pillow.decode(io.BytesIO(header + struct.pack("<I", dxgi - 1) + file.read()), colour)
    return None
