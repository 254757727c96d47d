"""Reading each map of an exemplar as what its name says it is."""

import logging
import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from torch import Tensor

from fastgen.draw.tensors.functional import with_unit_normals
from fastgen.errors import FileError, SettingsError
from fastgen.images import names, normals
from fastgen.images.archive import Member
from fastgen.images.colour import without_equal_colours
from fastgen.images.decode import FLOAT_SLACK, is_relief
from fastgen.images.encoders import STRIP_ROWS
from fastgen.images.maps import COLOUR, MAP_NAME, MAX_MAPS, Convention, Map
from fastgen.images.read import ImageSource, Levels, read_levels

NOTICEABLE_CHANGE = 0.03
CONVENTION_NAMES = {"gl": "OpenGL's", "dx": "DirectX's"}

log = logging.getLogger("fastgen")


def check_names(map_names: Iterable[str]) -> None:
    taken = {COLOUR}
    for name in map_names:
        if not re.fullmatch(MAP_NAME, name):
            raise SettingsError(f"map name {name!r} must be up to 40 letters, digits, - or _")
        if name.lower() in taken:
            raise SettingsError(f"map name {name!r} is already taken")
        taken.add(name.lower())
    if len(taken) > MAX_MAPS:
        raise SettingsError(
            f"a material takes at most {MAX_MAPS - 1} maps beside its colour, and this one has "
            f"{len(taken) - 1}; leave some out, or give those that you need by --map"
        )


def read_colour(source: ImageSource, as_stored: bool) -> tuple[Levels, Map]:
    """The first map. A file of heights can stand in its place, and then keeps its values."""
    path = Path(source) if isinstance(source, str | os.PathLike) else Path()
    heights = path.suffix.lower() == ".exr" and names.kind_of(path.stem) == names.HEIGHT
    levels = read_levels(source, colour=not heights, own_profile=as_stored)
    if heights or (levels.identity and is_relief(levels.array)):
        levels = _with_own_range(replace(levels, array=without_equal_colours(levels.array)))
        return levels, _described(COLOUR, levels, value_range=(levels.black, levels.white))
    levels.check_range()
    return levels, _described(COLOUR, levels, highlights=levels.highlights)


def read_map(name: str, source: ImageSource, grey_as_one: bool) -> tuple[Levels, Map]:
    """With `grey_as_one`, equal colour channels become one."""
    levels, kind = read_levels(source, colour=False), names.kind_of(name)
    if kind == names.NORMAL:
        levels = _as_normals(name, levels)
        stated = _stated_convention(name, source)
        return levels, _described(name, levels, unit_vectors=True, normals=stated)
    if grey_as_one and kind not in names.PACKED:
        levels = replace(levels, array=without_equal_colours(levels.array))
    if levels.array.dtype.kind == "f":
        low, high = levels.extremes()
        # Of an array under another name, a wrong scale is the likelier reading.
        slack = 0 if kind in (names.HEIGHT, "bump") else FLOAT_SLACK if levels.identity else np.inf
        if low < -slack or high > 1 + slack:
            levels = replace(_with_own_range(levels), depth=16)
            return levels, _described(name, levels, value_range=(levels.black, levels.white))
    levels.check_range()
    return levels, _described(name, levels)


def settle_normals(pixels: Tensor, one: Map, angle: float) -> Map:
    """Turns a framed normal map (C, H, W) by `angle`, in place, and finds its convention."""
    shown = normals.convention_shown(pixels.numpy(), angle)
    convention = one.normals or shown or "gl"
    if not one.normals:
        message = "Map %r is taken to have %s convention%s."
        log.info(message, one.name, CONVENTION_NAMES[convention], ", by its slopes" * bool(shown))
    elif shown and shown != convention:
        message = "map %r has %s convention by its name, but its slopes look like %s"
        log.warning(message, one.name, CONVENTION_NAMES[convention], CONVENTION_NAMES[shown])
    if angle:
        normals.turn(pixels.numpy(), angle, convention)
    return one.model_copy(update={"normals": convention})


def normalise_normals(pixels: Tensor, one: Map) -> None:
    """In place. Generators draw unit vectors, and would bend them to imitate longer ones."""
    change = 0.0
    for strip in pixels.split(STRIP_ROWS, 1) if one.unit_vectors else ():
        unit = with_unit_normals(strip, [one])
        change += (unit - strip).abs().amax(0).sum().item() / pixels[0].numel()
        strip.copy_(unit)
    if change > NOTICEABLE_CHANGE:
        log.info("The normal map's vectors are not of unit length; their directions are learned.")


def stem_of(source: ImageSource) -> str:
    file_name = source.name if isinstance(source, Member) else source
    return Path(file_name).stem if isinstance(file_name, str | os.PathLike) else ""


def _described(name: str, levels: Levels, **facts: object) -> Map:
    return Map.parse(
        {"name": name, "channels": levels.array.shape[2], "depth": levels.depth} | facts
    )


def _with_own_range(levels: Levels) -> Levels:
    low, high = levels.extremes()
    if low >= 0 and high <= 1:
        return levels
    return replace(levels, black=low, white=high if high > low else low + max(1, abs(low)))


def _as_normals(name: str, levels: Levels) -> Levels:
    if levels.array.shape[2] == 1:
        raise FileError(f"map {name!r} is grey, but a normal map needs three channels, or x and y")
    if levels.array.dtype.kind == "f" and levels.array.min() < -FLOAT_SLACK:
        levels = replace(levels, black=-1.0)  # the vectors themselves
    levels.check_range()
    rebuilt = normals.with_z(levels.array, levels.black, levels.white)
    if rebuilt is None:
        return levels
    log.info("Map %r holds x and y but no z, which is rebuilt from them.", name)
    return replace(levels, array=rebuilt, black=0.0, white=1.0)


def _stated_convention(name: str, source: ImageSource) -> Convention | None:
    """By the map's name, or else by its file's."""
    meanings = (names.meaning(one, letters=True) for one in (name, stem_of(source)))
    return next((one.convention for one in meanings if one and one.convention), None)
