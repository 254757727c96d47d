"""Pictures that Pillow reads."""

import io
import logging
import re
import struct
from typing import BinaryIO

import numpy as np
from PIL import ExifTags, Image, ImageCms

from fastgen.images.colour import without_equal_colours
from fastgen.images.decoders.decoded import Array, Decoded, check_pixels

# Not every format that Pillow knows: some of the others start outside programs.
FORMATS = ("PNG", "JPEG", "TIFF", "WEBP", "AVIF", "BMP", "GIF", "PPM", "DDS", "TGA")
# A long header, 16 bits in fields, and a mask for alpha, which Pillow would drop in silence.
BMP_WITH_ALPHA_BIT = rb"BM.{12}[^(].{13}\x10\0\x03.{35}\0\x80"
INCH = 2  # as EXIF numbers its units

log = logging.getLogger("fastgen")


def opened(file: BinaryIO) -> Image.Image:
    """With its header read and its size checked."""
    file.seek(0)
    image = Image.open(file, formats=FORMATS)
    check_pixels(*image.size)
    return image


def decode(file: BinaryIO, colour: bool) -> Decoded:
    image = opened(file)
    decoded = from_image(image, colour)
    file.seek(0)
    if re.match(BMP_WITH_ALPHA_BIT, file.read(70), re.DOTALL):
        raise NotImplementedError("it has 16 bits a pixel and transparency")
    if image.format == "TGA" and image.mode == "RGBA":
        file.seek(17)
        if not file.read(1)[0] & 0x0F:  # the header's count of alpha bits
            if np.ptp(decoded.pixels[..., 3]):
                log.warning("the TGA file declares no alpha, so its fourth channel is left out")
            return decoded._replace(pixels=decoded.pixels[..., :3])
    return decoded


def from_image(image: Image.Image, colour: bool) -> Decoded:
    check_pixels(*image.size)
    image.load()  # first, since loading a TIFF turns it upright and clears the tag
    original, profile = image, image.info.get("icc_profile")
    if image.mode == "CMYK" and profile and colour:
        image, profile = _cmyk_to_srgb(image, profile), None
    if image.mode.startswith("I"):
        pixels = np.asarray(image).clip(0, 65535).astype(np.uint16)
    elif image.mode == "F":
        pixels = np.asarray(image)
    else:
        mode = "L" if image.mode in ("1", "L", "LA", "La") else "RGB"
        mode += "A" * image.has_transparency_data
        pixels = np.asarray(image if image.mode == mode else image.convert(mode))
        if image.mode in ("P", "PA"):
            pixels = without_equal_colours(pixels)
    return tagged(pixels, original)._replace(profile=profile)


def tagged(pixels: Array, image: Image.Image) -> Decoded:
    """With the profile, orientation and dpi of `image`. WebP and AVIF have the last in EXIF."""
    profile, dpi, tag = image.info.get("icc_profile"), image.info.get("dpi"), ExifTags.Base
    try:
        exif = image.getexif()
        if not dpi and exif.get(tag.ResolutionUnit, INCH) == INCH:
            dpi = float(exif.get(tag.XResolution, 0)), float(exif.get(tag.YResolution, 0))
        return Decoded(pixels, profile, int(exif.get(tag.Orientation) or 1), dpi=dpi)
    except (SyntaxError, ValueError, TypeError, struct.error):  # damaged EXIF, sound pixels
        return Decoded(pixels, profile, dpi=dpi)


def _cmyk_to_srgb(image: Image.Image, profile: bytes) -> Image.Image:
    try:
        srgb = ImageCms.createProfile("sRGB")
        return (
            ImageCms.profileToProfile(image, io.BytesIO(profile), srgb, outputMode="RGB") or image
        )
    except ImageCms.PyCMSError:
        log.warning("the picture's colour profile is unusable, so its inks are read as ideal")
        return image
