"""The lookup is written once, in a small part of GLSL. Here it gets its numbers, and its other
languages."""

import re
from collections.abc import Iterable
from importlib.resources import files
from string import Template
from textwrap import indent

import numpy as np

from fastgen.draw.canvas.atlas import Picture
from fastgen.draw.canvas.corner_tiles import CornerTiles

HARD_SEAM = 1024.0


def template(file: str, **values: object) -> str:
    """A value that has a line to itself is indented as that line is."""
    text = files(__package__).joinpath("templates", file).read_text("utf-8")
    for margin, key in re.findall(r"(?m)^( *)\$\{(\w+)\}\)?$", text):
        values[key] = indent(str(values[key]), margin).strip()
    return Template(text).substitute(values) if values else text


def glsl(identifier: str, tiles: CornerTiles, picture: Picture, v_is_up: bool) -> str:
    (width, height), (rows, columns) = picture.size, tiles.offsets.shape[2:4]
    tiles_per_x, tiles_per_y = np.linalg.inv(tiles.sides)
    return template(
        "lookup.glsl",
        id=identifier,
        colours=len(tiles.offsets) ** 0.5,
        pixels=_vector((width, -height if v_is_up else height)),
        cells=_vector((columns - 1, rows - 1)),
        across=_vector(tiles.sides[0]),
        down=_vector(tiles.sides[1]),
        tiles_per_x=_vector(tiles_per_x),
        tiles_per_y=_vector(tiles_per_y),
        steepness=1.0 if picture.blends else HARD_SEAM,
    )


def as_hlsl(code: str) -> str:
    """Each map comes with its sampler, which is named after it as in Unreal."""
    return _replaced(
        code,
        (r"sampler2D offsets", "Texture2D offsets"),
        (r"sampler2D map", "Texture2D map, SamplerState mapSampler"),
        (r"_read\(map,", "_read(map, mapSampler,"),
        (r"texelFetch\((\w+), ivec2\((\w+)\), 0\)", r"\1.Load(int3(\2, 0))"),
        (r"textureGrad\(map,", "map.SampleGrad(mapSampler,"),
        (r"\bvec([234])", r"float\1"),
        (r"\bmix\(", "lerp("),
        (r"\bdFd([xy])", r"dd\1"),
    )


def as_python(code: str) -> str:
    """For values that are nodes. These cannot branch, so they read four cells off a seam too, and
    give the last three no share."""
    return _replaced(
        code,
        (r"(?m)^ +if .*\n", ""),
        (r"for \(.*\) \{", "for n in (0.0, 1.0, 2.0, 3.0):"),
        (r"(?m)^\w+ (\w+\(.*\)) \{$", r"def \1:"),
        (r"\b(float|vec[24]|sampler2D) (?=\w+(,|\)| =))", ""),
        (r"(?m)^ *\}$|;$", ""),
        (r"//", "#"),
    )


def _vector(values: Iterable[float]) -> str:
    return f"vec2({', '.join(np.format_float_positional(float(v) + 0, trim='0') for v in values)})"


def _replaced(code: str, *rules: tuple[str, str]) -> str:
    for pattern, replacement in rules:
        code = re.sub(pattern, replacement, code)
    return code
