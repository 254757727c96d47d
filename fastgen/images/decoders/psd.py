"""Photoshop's PSD and PSB: the merged picture that is saved beside the layers."""

import logging
import warnings
from typing import BinaryIO

import numpy as np
from psd_tools import PSDImage, compression
from psd_tools.constants import ColorMode, Resource

from fastgen.images.decoders import pillow
from fastgen.images.decoders.decoded import Decoded, check_pixels, stretched


def decode(file: BinaryIO, colour: bool) -> Decoded:
    logging.getLogger("psd_tools").setLevel(logging.CRITICAL)  # remarks on the layers' contents
    # Or lost rows would be black. Releases without this warning raise by themselves.
    if lost_rows := getattr(compression, "PSDDecompressionWarning", None):
        warnings.simplefilter("error", lost_rows)
    document = PSDImage.open(file)
    check_pixels(*document.size)
    if not document.has_preview():
        raise ValueError("it holds no merged picture; save it with Maximize Compatibility on")
    stated = document.image_resources.get_data(Resource.RESOLUTION_INFO)
    dpi = stated and (stated.horizontal / 2**16, stated.vertical / 2**16)  # fixed-point
    if document.color_mode not in (ColorMode.RGB, ColorMode.GRAYSCALE):
        image = document.topil(apply_icc=colour)
        assert image is not None
        return pillow.from_image(image, colour)._replace(profile=None, dpi=dpi)
    pixels = np.concatenate([document.numpy("color"), document.numpy("shape")], axis=2)
    if document.depth == 32:
        return Decoded(pixels, linear=True, dpi=dpi)
    profile = document.image_resources.get_data(Resource.ICC_PROFILE)
    return Decoded(stretched(pixels, 1, deep=document.depth > 8), profile, dpi=dpi)
