"""DDS: Pillow reads few plain formats, one pixel at a time, and refuses BC1 to BC3 marked sRGB."""

import io
import struct
from typing import BinaryIO

import numpy as np

from fastgen.images.decoders import pillow
from fastgen.images.decoders.decoded import Array, Decoded, check_pixels, from_bit_fields

HEADER = struct.Struct("<12xII60xI4sI4I20x")
DX10_HEADER = struct.Struct("<I16x")
ALPHA_FLAG, RGB_FLAG = 0x1, 0x40
# The rest are by their numbers in DXGI_FORMAT. Each of these follows its twin without the mark.
SRGB_BLOCKS = (72, 75, 78)
# The type of a channel, and how many there are. Typeless formats count as their usual reading.
_NUMBERS: dict[str, dict[int, tuple[int, ...]]] = {
    "<f4": {4: (1, 2), 3: (5, 6), 2: (15, 16), 1: (39, 40, 41)},
    "<f2": {4: (10,), 2: (34,), 1: (54,)},
    "<u2": {4: (9, 11, 12), 2: (33, 35, 36), 1: (53, 55, 56, 57)},
    "<i2": {4: (13,), 2: (37,), 1: (58,)},
    "u1": {4: (27, 28, 29, 30), 2: (48, 49, 50), 1: (60, 61, 62, 65)},
    "i1": {4: (31,), 2: (51,), 1: (63,)},
}
ARRAYS = {
    number: (kind, channels)
    for kind, formats in _NUMBERS.items()
    for channels, numbers in formats.items()
    for number in numbers
}
# The bits of a pixel, and the masks of red, green, blue and any alpha.
BIT_FIELDS = {
    **dict.fromkeys((87, 90, 91), (32, (0xFF0000, 0xFF00, 0xFF, 0xFF000000))),
    **dict.fromkeys((88, 92, 93), (32, (0xFF0000, 0xFF00, 0xFF))),
    **dict.fromkeys((23, 24, 25), (32, (0x3FF, 0xFFC00, 0x3FF00000, 0xC0000000))),
    85: (16, (0xF800, 0x7E0, 0x1F)),
    86: (16, (0x7C00, 0x3E0, 0x1F, 0x8000)),
    115: (16, (0xF00, 0xF0, 0xF, 0xF000)),
}
SMALL_FLOATS, SHARED_EXPONENT = 26, 67
# Direct3D 9 put its own number in place of the four letters.
FROM_DIRECT3D_9 = {36: 11, 110: 13, 111: 54, 112: 34, 113: 10, 114: 41, 115: 16, 116: 2}


def decode(file: BinaryIO, colour: bool) -> Decoded | None:
    header = _read(file, HEADER.size)
    height, width, flags, code, bits, *masks = HEADER.unpack(header)
    check_pixels(width, height)
    if not (width and height):
        return None
    if flags & RGB_FLAG and bits in (8, 16, 24, 32):
        return _fields(file, width, height, bits, tuple(masks[: 3 + (flags & ALPHA_FLAG)]))
    number = FROM_DIRECT3D_9.get(int.from_bytes(code, "little"))
    if code == b"DX10":
        (number,) = DX10_HEADER.unpack(second := _read(file, DX10_HEADER.size))
        if number in SRGB_BLOCKS:
            unmarked = header + struct.pack("<I", number - 1) + second[4:]
            return pillow.decode(io.BytesIO(unmarked + file.read()), colour)
    if number in BIT_FIELDS:
        return _fields(file, width, height, *BIT_FIELDS[number])
    if number in ARRAYS:
        return _finished(_array(file, width, height, *ARRAYS[number]))
    if number in (SMALL_FLOATS, SHARED_EXPONENT):
        return _finished(_packed_floats(_array(file, width, height, "<u4", 1), number))
    return None


def _read(file: BinaryIO, size: int) -> bytes:
    if len(content := file.read(size)) < size:
        raise ValueError("the file is truncated")
    return content


def _fields(file: BinaryIO, width: int, height: int, bits: int, masks: tuple[int, ...]) -> Decoded:
    row = width * bits // 8
    return Decoded(from_bit_fields(file.read(height * row), width, height, row, bits, masks))


def _array(file: BinaryIO, width: int, height: int, kind: str, channels: int) -> Array:
    content = _read(file, height * width * channels * np.dtype(kind).itemsize)
    return np.frombuffer(content, kind).reshape(height, width, channels).copy()


def _packed_floats(words: Array, number: int) -> Array:
    if number == SHARED_EXPONENT:
        mantissas = words >> np.array([0, 9, 18]) & 0x1FF
        return np.asarray(np.ldexp(mantissas.astype(np.float32), (words >> 27).astype(int) - 24))
    # Each is a half float without its sign and its last bits.
    fields = words >> np.array([0, 11, 22]) & np.array([0x7FF, 0x7FF, 0x3FF])
    return np.asarray((fields << np.array([4, 4, 5])).astype(np.uint16).view(np.float16))


def _finished(pixels: Array) -> Decoded:
    if is_float := pixels.dtype.kind == "f":
        pixels = pixels.astype(np.float32, copy=False)
    elif pixels.dtype.kind == "i":  # from -1 to 1
        pixels = pixels.view(f"u{pixels.itemsize}") ^ (1 << 8 * pixels.itemsize - 1)
    if pixels.shape[2] == 2:  # red and green, which must not pass for grey and alpha
        pixels = np.pad(pixels, ((0, 0), (0, 0), (0, 1)))
    return Decoded(pixels, linear=is_float)
