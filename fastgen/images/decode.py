"""Picture files as upright arrays (H, W, C), at the depth they were saved with."""

import re
import warnings
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import Image, UnidentifiedImageError

from fastgen.core.files import identity
from fastgen.errors import FileError, reason
from fastgen.images.archive import Member
from fastgen.images.colour import (
    from_linear,
    from_profile,
    with_folded_highlights,
    without_equal_colours,
)
from fastgen.images.decoders import pillow
from fastgen.images.decoders.decoded import MAX_PIXELS, Array, Decoded
from fastgen.images.highlights import BRIGHT_SHARE, Highlights
from fastgen.images.maps import Tags

FORMATS = (*pillow.FORMATS, "EXR", "HEIC", "PSD")
# How a file begins, for each module of `decoders`. Each is imported when it is needed.
SIGNATURES = {
    "png": rb"\x89PNG",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "ppm": rb"P[36]\s",
    "dds": rb"DDS ",
    "heif": rb"....ftyp(avi[fs]|hei[cxms]|hev[cxms]|m[is]f1)",
    "exr": rb"v/1\x01",
    "psd": rb"8BPS",
}
# Resampling and colour conversion in other programs leave floats a little outside [0, 1].
FLOAT_SLACK = 0.05
MOST_UNTAGGED = 16  # floats with no profile and a higher median are likelier to run up to 255


def decode_file(
    source: Path | Member, colour: bool, own_profile: bool
) -> tuple[Array, Tags, Highlights | None, str]:
    """As `finished` gives it, and the file's `identity`."""
    try:
        file = source.open() if isinstance(source, Member) else source.open("rb")
        with file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow's own size limit, and damaged metadata
            return *finished(_by_content(file, colour), colour, own_profile), identity(file)
    except UnidentifiedImageError:
        cause = f"not a picture in a known format ({', '.join(FORMATS)})"
    except ImportError as error:
        package = (error.name or "").lower().replace("_", "-")
        cause = f"its format needs the package {package}; install that, or convert the file to PNG"
    except NotImplementedError as error:
        cause = f"{reason(error)}; save it as PNG or TIFF"
    except Image.DecompressionBombError:
        cause = f"it is over the limit of {MAX_PIXELS:,} pixels"
    except Exception as error:  # each decoder has its own exceptions for a damaged file
        cause = reason(error)
    raise FileError(f"cannot read {source}: {cause}")


def is_relief(pixels: Array) -> bool:
    """Whether floats are grey and leave [0, 1] by more than highlights do, and so are heights."""
    if pixels.dtype.kind != "f" or without_equal_colours(pixels).shape[2] > 2:
        return False
    return bool(pixels.min() < -FLOAT_SLACK or (pixels > 1 + FLOAT_SLACK).mean() > BRIGHT_SHARE)


def _by_content(file: BinaryIO, colour: bool) -> Decoded:
    if not (head := file.read(12)):
        raise ValueError("the file is empty")
    decoded: Decoded | None = None
    for name, signature in SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            file.seek(0)
            decoded = import_module(f"fastgen.images.decoders.{name}").decode(file, colour)
    return decoded or pillow.decode(file, colour)


def finished(
    decoded: Decoded, colour: bool, own_profile: bool
) -> tuple[Array, Tags, Highlights | None]:
    """Upright, and a `colour` in sRGB unless it is to keep its `own_profile`."""
    pixels, profile, kept = np.atleast_3d(decoded.pixels), decoded.profile, None
    highlights, space = None, (b"GRAY", b"RGB ")[pixels.shape[2] > 2]
    if colour and not is_relief(pixels):
        bright = pixels.dtype.kind == "f" and pixels.max() > 1
        if decoded.linear:
            pixels = from_linear(pixels)
        elif own_profile and profile and profile[16:20] == space and not bright:
            kept = profile
        elif profile:
            pixels = from_profile(pixels, profile)
        if bright and (decoded.linear or profile or np.median(pixels) < MOST_UNTAGGED):
            pixels, highlights = with_folded_highlights(pixels)
    if colour and pixels.shape[2] in (2, 4) and not pixels[..., -1].any():
        pixels = pixels[..., :-1]  # padding: nobody saves a picture that is wholly invisible
    x, y = map(float, decoded.dpi or (0, 0))
    if decoded.orientation in (5, 6, 7, 8):
        pixels, x, y = pixels.swapaxes(0, 1), y, x
    if decoded.orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    tags = Tags(kept, (x, y) if x > 1 and y > 1 else None)  # a TIFF without any says 1
    return pixels[::-1] if decoded.orientation in (3, 4, 7, 8) else pixels, tags, highlights
