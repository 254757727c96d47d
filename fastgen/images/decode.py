"""Picture files as upright sRGB arrays (H, W, C), at the depth they were saved with."""

import io
import logging
import struct
import warnings
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageCms, TiffImagePlugin, UnidentifiedImageError

from fastgen.errors import FileError, reason

MAX_PIXELS = 128_000_000
# Not every format that Pillow knows: some of the others start outside programs.
FORMATS = ("PNG", "JPEG", "TIFF", "WEBP", "AVIF", "BMP", "GIF", "PPM", "DDS", "TGA")
TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

Array = NDArray[Any]
log = logging.getLogger("fastgen")


def decode_file(path: Path, colour: bool) -> Array:
    """The format is told by content. An embedded profile is applied only if `colour`."""
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow's own size limit, and damaged metadata
            head = file.read(26)
            if not head:
                raise ValueError("the file is empty")
            if head.startswith(TIFF_SIGNATURES) and (deep := _deep_tiff(path, colour)) is not None:
                return deep
            with Image.open(file, formats=FORMATS) as image:
                _check_pixels(*image.size)
                if image.format == "PNG" and head[24] == 16:  # Pillow would drop the low byte
                    pixels = imagecodecs.png_decode(path.read_bytes())
                    return _finish(pixels, _profile(image, colour), _orientation(image))
                return decode_image(image, colour)
    except UnidentifiedImageError:
        cause = f"not a picture in a known format ({', '.join(FORMATS)})"
    except Image.DecompressionBombError:
        cause = f"it is over the limit of {MAX_PIXELS:,} pixels"
    except Exception as error:  # each decoder has its own exceptions for a damaged file
        cause = reason(error)
    raise FileError(f"cannot read {path}: {cause}")


def decode_image(image: Image.Image, colour: bool) -> Array:
    _check_pixels(*image.size)
    _load(image)  # first, since loading a TIFF turns it upright and clears the tag
    profile, orientation = _profile(image, colour), _orientation(image)
    if image.mode == "CMYK" and profile:
        image, profile = _cmyk_to_srgb(image, profile), None
    if image.mode.startswith("I"):
        pixels = np.asarray(image).clip(0, 65535).astype(np.uint16)
    elif image.mode == "F":
        pixels = np.asarray(image)
    else:
        mode = "L" if image.mode in ("1", "L", "LA", "La") else "RGB"
        pixels = np.asarray(image.convert(mode + "A" * image.has_transparency_data))
        if image.mode in ("P", "PA"):
            pixels = without_equal_colours(pixels)
    return _finish(pixels, profile, orientation)


def _load(image: Image.Image) -> None:
    """Pillow scrambles a turned TIFF if it can map the file into memory, which it does by name."""
    if not isinstance(image, TiffImagePlugin.TiffImageFile):
        image.load()
        return
    name, image.filename = image.filename, ""
    try:
        image.load()
    finally:
        image.filename = name


def without_equal_colours(pixels: Array) -> Array:
    """RGB or RGBA whose three colours are equal everywhere, as grey."""
    if pixels.shape[2] >= 3 and all(np.array_equal(pixels[..., 0], pixels[..., c]) for c in (1, 2)):
        return pixels[..., 2:]
    return pixels


def _check_pixels(width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise ValueError(f"{width}x{height} is over the limit of {MAX_PIXELS:,} pixels")


def _profile(image: Image.Image, colour: bool) -> bytes | None:
    return image.info.get("icc_profile") if colour else None


def _orientation(image: Image.Image) -> int:
    try:
        return int(image.getexif().get(ExifTags.Base.Orientation) or 1)
    except (SyntaxError, ValueError, TypeError, struct.error):  # damaged EXIF, sound pixels
        return 1


def _deep_tiff(path: Path, colour: bool) -> Array | None:
    """A grey or RGB TIFF of more than 8 bits, which Pillow misreads or refuses; else None."""
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # its faults are raised as well
    with tifffile.TiffFile(path) as tiff:
        if not tiff.pages:
            raise ValueError("the file is truncated")
        page = tiff.pages.first
        _check_pixels(page.imagewidth, page.imagelength)
        if page.bitspersample <= 8 or page.photometric not in (0, 1, 2):
            return None
        if page.samplesperpixel > 4 or page.imagedepth > 1:
            raise ValueError("it has more than four channels")
        pixels = page.asarray()
        if page.axes.startswith("S"):
            pixels = np.moveaxis(pixels, 0, -1)
        if pixels.dtype.kind in "ui":
            full = 2 ** (page.bitspersample - (pixels.dtype.kind == "i")) - 1
            pixels = pixels.clip(0) / np.float32(full)
        pixels = (1 - pixels if page.photometric == 0 else pixels).astype(np.float32)
        if page.extrasamples == (tifffile.EXTRASAMPLE.UNSPECIFIED,):
            pixels = pixels[..., :-1]
        elif page.extrasamples == (tifffile.EXTRASAMPLE.ASSOCALPHA,):
            pixels[..., :-1] = (pixels[..., :-1] / pixels[..., -1:].clip(1e-6)).clip(max=1)
        profile = page.iccprofile if colour else None
        return _finish(pixels, profile, int(page.tags.valueof("Orientation", 1)))


def _finish(pixels: Array, profile: bytes | None, orientation: int) -> Array:
    pixels = np.atleast_3d(pixels)
    if profile:
        pixels = _to_srgb(pixels, profile)
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    return pixels[::-1] if orientation in (3, 4, 7, 8) else pixels


def _to_srgb(pixels: Array, profile: bytes) -> Array:
    grey = pixels.shape[2] < 3
    colours, alpha = np.split(pixels, [1 if grey else 3], axis=2)
    try:
        converted = imagecodecs.cms_transform(
            np.ascontiguousarray(colours[..., 0] if grey else colours),
            profile,
            imagecodecs.cms_profile("srgb"),
            colorspace="gray" if grey else "rgb",
            outcolorspace="rgb",
        )
    except (imagecodecs.CmsError, ValueError):
        log.warning("the picture's colour profile is unusable, so it is read as sRGB")
        return pixels
    if converted.dtype.kind == "f":
        converted = converted.clip(0, 1)
    return np.concatenate([converted[..., 1:2] if grey else converted, alpha], axis=2)


def _cmyk_to_srgb(image: Image.Image, profile: bytes) -> Image.Image:
    try:
        srgb = ImageCms.createProfile("sRGB")
        return (
            ImageCms.profileToProfile(image, io.BytesIO(profile), srgb, outputMode="RGB") or image
        )
    except ImageCms.PyCMSError:
        log.warning("the picture's colour profile is unusable, so its inks are read as ideal")
        return image
