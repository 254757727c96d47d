"""Grey and RGB TIFFs of more than 8 bits, or with a newer compression such as WebP."""

import logging
from typing import BinaryIO

import numpy as np
import tifffile

from fastgen.images.decoders.decoded import Decoded, check_pixels, unpremultiplied

# None, the fax codes, LZW, JPEG, Deflate and PackBits.
PILLOW_COMPRESSIONS = (1, 2, 3, 4, 5, 6, 7, 8, 32946, 32773)


def decode(file: BinaryIO, colour: bool) -> Decoded | None:
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # its faults are raised as well
    with tifffile.TiffFile(file) as tiff:
        if not tiff.pages:
            raise ValueError("the file is truncated")
        page = tiff.pages.first
        check_pixels(page.imagewidth, page.imagelength)
        shallow = page.bitspersample <= 8
        if page.photometric not in (0, 1, 2):
            return None
        if shallow and page.compression in PILLOW_COMPRESSIONS:
            return None
        if page.samplesperpixel > 4 or page.imagedepth > 1:
            raise ValueError("it has more than four channels")
        pixels = page.asarray()
        if page.axes.startswith("S"):
            pixels = np.moveaxis(pixels, 0, -1)
        if pixels.ndim == 2 and not shallow and pixels.dtype.kind == "i" and pixels.min() < 0:
            pixels = pixels.astype(np.float32)  # heights, in their own unit
        elif pixels.dtype.kind in "ui":
            full = 2 ** (page.bitspersample - (pixels.dtype.kind == "i")) - 1
            pixels = (pixels.clip(0) if colour or shallow else pixels) / np.float32(full)
        pixels = (1 - pixels if page.photometric == 0 else pixels).astype(np.float32, copy=False)
        if page.extrasamples == (tifffile.EXTRASAMPLE.UNSPECIFIED,):
            pixels = pixels[..., :-1]
        elif page.extrasamples == (tifffile.EXTRASAMPLE.ASSOCALPHA,):
            pixels = unpremultiplied(pixels).clip(max=1 if pixels.max() <= 1 else np.inf)
        if shallow:
            pixels = (pixels.clip(0, 1) * 255).round().astype(np.uint8)
        dpi = page.get_resolution(tifffile.RESUNIT.INCH) if page.resolutionunit > 1 else None
        return Decoded(pixels, page.iccprofile, int(page.tags.valueof("Orientation", 1)), dpi=dpi)
