"""Normal maps: the ways they are packed, and which way their green points."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastgen.errors import SettingsError
from fastgen.images.maps import Convention, Map, Pixels, channel_slices

# A channel that stays this near one value holds nothing but a lossy codec's noise.
UNUSED = 0.03
NO_Z = 0.15  # a mean distance from the z of a unit vector
# Of the two slopes' cross derivatives, from -1 to 1. It is enough in a small map, and a larger one
# needs only so many times what chance gives.
CLEAR_CORRELATION, CHANCES = 0.15, 20
EXAMINED_SIDE = 1024


def with_z(array: NDArray[Any], black: float, white: float) -> NDArray[Any] | None:
    """A map (H, W, C) that stores only x and y, as RGB in [0, 1]; None if it stores z as well."""
    step = max(1, min(array.shape[:2]) // 256)
    few = (array[::step, ::step].astype(np.float32) - black) / (white - black)

    def stays_at(channel: int, *values: Any) -> bool:
        return any(np.abs(few[..., channel] - value).mean() < UNUSED for value in values)

    count, rest = array.shape[2], slice(0)
    if count == 2:
        x, y = 0, 1
    elif count == 4 and (stays_at(0, 0, 1) or all(stays_at(c, few[..., 1]) for c in (0, 2))):
        x, y = 3, 1  # DXT5nm
    elif stays_at(2, 0, 0.5) or _blue_is_other_data(few):  # BC5, unsigned or signed
        x, y, rest = 0, 1, slice(3, None)
    else:
        return None
    rgb = (array[..., [x, y, y, *range(count)[rest]]].astype(np.float32) - black) / (white - black)
    flat = (2 * rgb[..., 0] - 1) ** 2 + (2 * rgb[..., 1] - 1) ** 2
    rgb[..., 2] = 0.5 + 0.5 * np.sqrt((1 - flat).clip(0))
    return rgb


def _blue_is_other_data(colours: NDArray[Any]) -> bool:
    """Such as occlusion. Vectors of another length still have a z that follows their x and y."""
    x, y, z = abs(2 * colours[..., :3] - 1).reshape(-1, 3).T
    wanted = np.sqrt((1 - x * x - y * y).clip(0))
    following = np.cov(z, wanted)[0, 1] > 0.5 * z.std() * wanted.std()
    return bool(abs(z - wanted).mean() > NO_Z and z.std() > 2 * UNUSED and not following)


def convention_shown(pixels: Pixels, angle: float = 0) -> Convention | None:
    """By a normal map's own pixels (C, H, W), which are still to `turn`; None if they do not tell.

    The slopes of a surface have equal cross derivatives, if green is read the right way up.
    """
    gl, dx = (_agreement(pixels, angle, convention) for convention in ("gl", "dx"))
    chance = min(pixels[0].size ** 0.5, EXAMINED_SIDE) ** -1
    if max(gl, dx) < min(CLEAR_CORRELATION, CHANCES * chance):
        return None
    return "gl" if gl > dx else "dx"


def _agreement(pixels: Pixels, angle: float, convention: Convention) -> float:
    part = pixels[:2, :EXAMINED_SIDE, :EXAMINED_SIDE].copy()
    turn(part, angle, convention)
    x, y = part
    x_down = (x[2:, 1:-1] - x[:-2, 1:-1]).flatten()
    y_across = (y[1:-1, 2:] - y[1:-1, :-2]).flatten() * (1 if convention == "dx" else -1)
    return float(x_down @ y_across / (np.linalg.norm(x_down) * np.linalg.norm(y_across)).clip(1e-6))


def turn(pixels: Pixels, angle: float, convention: Convention) -> None:
    """In place, for a map (C, H, W) whose new x axis lay `angle` radians clockwise of the old."""
    cos, sin = math.cos(angle), math.sin(angle) * (1 if convention == "dx" else -1)
    x, y = pixels[:2] - 0.5
    pixels[:2] = (np.stack([x * cos + y * sin, y * cos - x * sin]) + 0.5).clip(0, 1)


def check_convention(wanted: Convention | None, maps: Sequence[Map]) -> Convention | None:
    if wanted not in (None, "gl", "dx"):
        raise SettingsError(f"normals must be gl or dx, not {wanted!r}")
    if wanted and not any(one.unit_vectors for one in maps):
        raise SettingsError(f"normals {wanted} needs a normal map, and this texture has none")
    return wanted


def flip_green(pixels: Any, maps: Sequence[Map], wanted: Convention) -> Any:
    """In place, in an array or a tensor (C, H, W), for normal maps of the other convention."""
    for one, channels in channel_slices(maps):
        if one.unit_vectors and one.normals != wanted:
            pixels[channels.start + 1] = 1 - pixels[channels.start + 1]
    return pixels


def finish_pixels(pixels: Pixels, maps: Sequence[Map]) -> Pixels:
    """In place: normals at unit length, then all within [0, 1]. Clamping first would tilt them."""
    for one, channels in channel_slices(maps):
        if one.unit_vectors:
            vectors = pixels[channels][:3]
            vectors -= 0.5
            vectors /= 2 * np.sqrt(np.einsum("cyx,cyx->yx", vectors, vectors).clip(1e-12))
            vectors += 0.5
    return pixels.clip(0, 1, out=pixels)
