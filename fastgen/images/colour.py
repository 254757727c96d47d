"""Colour spaces, as files declare them, into sRGB. Pixels are arrays (H, W, C)."""

import logging
from collections.abc import Callable, Sequence

import imagecodecs
import numpy as np

from fastgen.images import srgb
from fastgen.images.decoders.decoded import Array, Decoded
from fastgen.images.highlights import Highlights

# The codes of ITU-T H.273. Primaries are x and y of red, green, blue and white.
UNSPECIFIED, SRGB_PRIMARIES = 2, 1
_D65 = (0.3127, 0.329)
PRIMARIES = {
    1: (0.64, 0.33, 0.3, 0.6, 0.15, 0.06, *_D65),
    4: (0.67, 0.33, 0.21, 0.71, 0.14, 0.08, 0.31, 0.316),
    5: (0.64, 0.33, 0.29, 0.6, 0.15, 0.06, *_D65),
    6: (0.63, 0.34, 0.31, 0.595, 0.155, 0.07, *_D65),
    7: (0.63, 0.34, 0.31, 0.595, 0.155, 0.07, *_D65),
    9: (0.708, 0.292, 0.17, 0.797, 0.131, 0.046, *_D65),
    11: (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.314, 0.351),
    12: (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, *_D65),
}
# Where ITU-R BT.2408 puts a white sheet of paper in an HDR picture.
PAPER_NITS, PAPER_HLG = 203, 0.75
HDR_CURVES = (16, 18)

log = logging.getLogger("fastgen")


def _pq(values: Array) -> Array:
    root = values ** (1 / 78.84375)
    share = ((root - 0.8359375).clip(0) / (18.8515625 - 18.6875 * root)) ** (16384 / 2610)
    return np.asarray(share * 10_000 / PAPER_NITS)


def _hlg(values: Array) -> Array:
    both = np.append(values, PAPER_HLG)
    upper = (np.exp((both - 0.55991073) / 0.17883277) + 0.28466892) / 12
    light = np.where(both <= 0.5, both**2 / 3, upper)
    return np.asarray(light[:-1] / light[-1]).reshape(values.shape)


CURVES: dict[int, Callable[[Array], Array]] = {
    # The video curves describe a camera; still pictures that name them are shown as sRGB.
    **dict.fromkeys((UNSPECIFIED, 1, 6, 13, 14, 15), srgb.to_light),
    4: lambda values: values**2.2,
    5: lambda values: values**2.8,
    8: lambda values: values,
    16: _pq,
    18: _hlg,
}


def with_codes(decoded: Decoded, primaries: int, curve: int) -> Decoded:
    """A picture in the colour space that an nclx box or a cICP chunk names."""
    if curve not in HDR_CURVES:
        return decoded._replace(profile=coded_profile(primaries, curve))
    levels = np.atleast_3d(decoded.pixels)  # a profile would end at white
    colours, alpha = _split(levels / np.float32(np.iinfo(levels.dtype).max))
    light = CURVES[curve](colours).astype(np.float32)
    if light.shape[2] == 3 and primaries in PRIMARIES:
        light = linear_to_srgb_primaries(light, PRIMARIES[primaries])
    return decoded._replace(pixels=np.dstack([light, alpha]), profile=None, linear=True)


def coded_profile(primaries: int, curve: int) -> bytes | None:
    """The ICC profile for those codes; None for sRGB."""
    primaries = SRGB_PRIMARIES if primaries == UNSPECIFIED else primaries
    if primaries not in PRIMARIES or curve not in CURVES:
        log.warning("colour space %d/%d is unknown, so it is read as sRGB", primaries, curve)
        return None
    if primaries == SRGB_PRIMARIES and CURVES[curve] is srgb.to_light:
        return None
    return _profile(PRIMARIES[primaries], CURVES[curve])


def _profile(points: Sequence[float], curve: Callable[[Array], Array]) -> bytes:
    *primaries, white = ([x, y, 1.0] for x, y in zip(points[::2], points[1::2], strict=True))
    table = (curve(np.linspace(0, 1, 4096)).clip(0, 1) * 65535).round().astype(np.uint16)
    return imagecodecs.cms_profile(
        "rgb", whitepoint=white, primaries=np.ravel(primaries).tolist(), transferfunction=table
    )


def linear_to_srgb_primaries(light: Array, points: Sequence[float]) -> Array:
    """Linear RGB of the given primaries and white, as linear RGB of sRGB's."""
    own, wanted = (_profile(one, CURVES[8]) for one in (points, PRIMARIES[SRGB_PRIMARIES]))
    return imagecodecs.cms_transform(
        np.ascontiguousarray(light), own, wanted, colorspace="rgb", outcolorspace="rgb"
    )


def from_profile(pixels: Array, profile: bytes | None, target: bytes | None = None) -> Array:
    """Into the `target` profile. None stands for sRGB."""
    grey = pixels.shape[2] < 3
    colours, alpha = _split(pixels)
    profile, target = (one or imagecodecs.cms_profile("srgb") for one in (profile, target))
    own, wanted = ("gray" if grey and one[16:20] != b"RGB " else "rgb" for one in (profile, target))
    try:
        converted = imagecodecs.cms_transform(
            np.ascontiguousarray(
                colours[..., 0]
                if own == "gray"
                else np.broadcast_to(colours, (*pixels.shape[:2], 3))
            ),
            profile,
            target,
            colorspace=own,
            outcolorspace=wanted,
            # For 16 bits the quick way is a coarse table, which is far out at the gamut's edge.
            flags=imagecodecs.CMS.FLAGS.NOOPTIMIZE if pixels.itemsize > 1 else None,
        )
    except (imagecodecs.CmsError, ValueError):
        log.warning("the picture's colour profile is unusable, so it is read as sRGB")
        return pixels
    if converted.dtype.kind == "f":
        converted = converted.clip(0, 1 if colours.max() <= 1 else None)
    return np.dstack([converted[..., 1] if grey and wanted == "rgb" else converted, alpha])


def from_linear(pixels: Array) -> Array:
    colours, alpha = _split(pixels)
    return np.concatenate([srgb.from_light(colours, None), alpha.clip(0, 1)], axis=2)


def with_folded_highlights(pixels: Array) -> tuple[Array, Highlights | None]:
    colours, alpha = _split(pixels)
    found = Highlights.of(colours)
    return np.dstack([found.folded(colours), alpha]) if found else pixels, found


def _split(pixels: Array) -> list[Array]:
    """The colours, and the alpha, which may have no channel."""
    return np.split(pixels, [1 if pixels.shape[2] < 3 else 3], axis=2)


def without_equal_colours(pixels: Array) -> Array:
    """RGB or RGBA whose three colours are equal everywhere, as grey."""
    if pixels.shape[2] >= 3 and all(np.array_equal(pixels[..., 0], pixels[..., c]) for c in (1, 2)):
        return pixels[..., 2:]
    return pixels
