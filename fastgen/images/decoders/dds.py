"""DDS: Pillow reads few plain formats, and some of those one pixel at a time."""

import struct
from typing import BinaryIO

import imagecodecs
import numpy as np

from fastgen.images.decoders.decoded import Decoded, check_pixels

HEADER = struct.Struct("<12xII60xI4sI4I20x")
DX10_HEADER_BYTES = 20
ALPHA_FLAG, RGB_FLAG = 0x1, 0x40
BYTE_MASKS = (0xFF, 0xFF00, 0xFF0000, 0xFF000000)
# The rest are by their numbers in DXGI_FORMAT.
FLOAT_BLOCKS = {95: 6, 96: -6}  # BC6H as imagecodecs names it; Pillow takes its light for sRGB
# The type of a channel, and the order of the channels.
PLAIN = {
    **{2: ("<f4", "RGBA"), 6: ("<f4", "RGB"), 16: ("<f4", "RG"), 41: ("<f4", "R")},
    **{10: ("<f2", "RGBA"), 34: ("<f2", "RG"), 54: ("<f2", "R")},
    **{11: ("<u2", "RGBA"), 35: ("<u2", "RG"), 56: ("<u2", "R")},
    **{49: ("u1", "RG"), 61: ("u1", "R")},
    **{87: ("u1", "BGRA"), 91: ("u1", "BGRA"), 88: ("u1", "BGRX"), 93: ("u1", "BGRX")},
}
# Direct3D 9 put its own number in place of the four letters.
FROM_DIRECT3D_9 = {36: 11, 111: 54, 112: 34, 113: 10, 114: 41, 115: 16, 116: 2}


def decode(file: BinaryIO, colour: bool) -> Decoded | None:
    height, width, flags, code, bits, *masks = HEADER.unpack(_read(file, HEADER.size))
    check_pixels(width, height)
    if flags & RGB_FLAG and bits > 16:
        names = dict(zip(masks, "RGBA" if flags & ALPHA_FLAG else "RGB", strict=False))
        if not set(names) <= set(BYTE_MASKS):
            raise ValueError("its channels are not whole bytes; save it as PNG or TIFF")
        order = "".join(names.get(mask, "X") for mask in BYTE_MASKS[: bits // 8])
        return _plain(file, width, height, "u1", order)
    number = FROM_DIRECT3D_9.get(int.from_bytes(code, "little"))
    if code == b"DX10":
        number = int.from_bytes(_read(file, DX10_HEADER_BYTES)[:4], "little")
        if number in FLOAT_BLOCKS:
            shape = height + -height % 4, width + -width % 4, 3  # whole blocks, of a byte a pixel
            blocks = _read(file, shape[0] * shape[1])
            light = imagecodecs.bcn_decode(blocks, FLOAT_BLOCKS[number], shape=shape)
            return Decoded(np.asarray(light, np.float32)[:height, :width], linear=True)
    return _plain(file, width, height, *PLAIN[number]) if number in PLAIN else None


def _read(file: BinaryIO, size: int) -> bytes:
    if len(content := file.read(size)) < size:
        raise ValueError("the file is truncated")
    return content


def _plain(file: BinaryIO, width: int, height: int, kind: str, order: str) -> Decoded:
    content = _read(file, height * width * len(order) * np.dtype(kind).itemsize)
    stored = np.frombuffer(content, kind).reshape(height, width, -1)
    pixels = stored.take([order.index(name) for name in "RGBA" if name in order], 2)
    if order == "RG":  # which must not pass for grey and alpha
        pixels = np.pad(pixels, ((0, 0), (0, 0), (0, 1)))
    is_float = pixels.dtype.kind == "f"
    return Decoded(pixels.astype(np.float32) if is_float else pixels, linear=is_float)
