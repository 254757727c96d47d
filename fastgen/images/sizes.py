"""Sizes and origins as people type them, and their limits."""

import operator
import re

from fastgen.errors import SettingsError

MAX_SIDE = 65_536
MAX_PIXELS_IN_MEMORY = 16_384**2
MAX_ORIGIN = 2_000_000_000

Size = int | tuple[int, int]


def parse_size(text: str) -> tuple[int, int]:
    """`N` or `WxH` as (width, height)."""
    found = re.fullmatch(r"\s*(\d{1,18})\s*(?:[xX\u00d7]\s*(\d{1,18})\s*)?", text)
    if not found:
        raise SettingsError(f"size must be N or WxH, such as 512 or 1920x1080, not {text!r}")
    return check_size(int(found[1]), int(found[2] or found[1]))


def parse_origin(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*([+-]?\d{1,18})\s*,\s*([+-]?\d{1,18})\s*", text)
    if not found:
        raise SettingsError(f"origin must be X,Y, such as 1024,-512, not {text!r}")
    return check_origin((int(found[1]), int(found[2])))


def whole_number(name: str, value: int, least: int, most: int) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise SettingsError(f"{name} must be a whole number, not {value!r}") from None
    if not least <= number <= most:
        raise SettingsError(f"{name} must be between {least:,} and {most:,}, not {number:,}")
    return number


def check_size(width: int, height: int) -> tuple[int, int]:
    return whole_number("width", width, 1, MAX_SIDE), whole_number("height", height, 1, MAX_SIDE)


def sides_of(size: Size) -> tuple[int, int]:
    sides = size if isinstance(size, tuple | list) else (size, size)
    if len(sides) != 2:
        raise SettingsError(f"size must be a number or a pair (width, height), not {size!r}")
    return check_size(*sides)


def check_origin(origin: tuple[int, int]) -> tuple[int, int]:
    try:
        x, y = origin
    except (TypeError, ValueError):
        raise SettingsError(f"origin must be a pair (x, y), not {origin!r}") from None
    return (
        whole_number("origin x", x, -MAX_ORIGIN, MAX_ORIGIN),
        whole_number("origin y", y, -MAX_ORIGIN, MAX_ORIGIN),
    )


def check_tile_axis(axis: str | None) -> tuple[bool, bool]:
    """Whether a tile closes along x, and along y."""
    if axis not in (None, "x", "y"):
        raise SettingsError(f"tile_axis must be x or y, not {axis!r}")
    return axis != "y", axis != "x"


def check_fits_memory(width: int, height: int) -> None:
    if width * height > MAX_PIXELS_IN_MEMORY:
        raise SettingsError(
            f"{width}x{height} is over the limit of {MAX_PIXELS_IN_MEMORY:,} pixels held in "
            "memory; save it as PNG or TIFF, which are written piece by piece"
        )
