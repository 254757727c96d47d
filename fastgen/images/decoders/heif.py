"""HEIC and AVIF, which share a container. Pillow tells neither an AVIF's depth nor its colours."""

from typing import Any, BinaryIO

import imagecodecs
import numpy as np
import pillow_heif

from fastgen.images.colour import with_codes
from fastgen.images.decoders import pillow
from fastgen.images.decoders.decoded import Decoded, check_pixels, stretched, unpremultiplied


def decode(file: BinaryIO, colour: bool) -> Decoded | None:
    content = file.read()
    is_avif = b"avi" in content[8 : int.from_bytes(content[:4])]  # the brand avif or avis
    try:
        heif = pillow_heif.open_heif(content, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    except (ValueError, RuntimeError, EOFError, SyntaxError):
        if is_avif:  # such as a sequence without a still picture
            return None
        raise
    check_pixels(*heif.size)
    depth = heif.info["bit_depth"]
    decoded = _avif(file, content, depth, colour) if is_avif else _heic(heif, depth)
    if colour and not decoded.profile and (codes := heif.info.get("nclx_profile")):
        return with_codes(decoded, codes["color_primaries"], codes["transfer_characteristics"])
    return decoded


def _avif(file: BinaryIO, content: bytes, depth: int, colour: bool) -> Decoded:
    image = pillow.opened(file)
    if depth <= 8:
        return pillow.from_image(image, colour)
    return pillow.tagged(stretched(imagecodecs.avif_decode(content, index=0), 2**depth - 1), image)


def _heic(heif: Any, depth: int) -> Decoded:
    """libheif has turned it upright already, whatever its EXIF says."""
    pixels = np.array(heif[heif.primary_index])
    if heif.premultiplied_alpha:
        white = 2**depth - 1
        pixels = stretched(unpremultiplied(pixels / np.float32(white)) * white, white, depth > 8)
    elif depth > 8:
        pixels = stretched(pixels, 2**depth - 1)
    return Decoded(pixels, heif.info.get("icc_profile"))
