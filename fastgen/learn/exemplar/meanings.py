"""What a channel holds where its name does not settle it. The other maps are the witnesses."""

import logging
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from torch import Tensor

from fastgen.errors import FileError
from fastgen.images import names
from fastgen.images.maps import Map
from fastgen.images.normals import EXAMINED_SIDE
from fastgen.learn.exemplar.compact import as_floats
from fastgen.learn.exemplar.read_maps import check_names

CLEAR_CORRELATION = 0.2
# A cut-out's edges also agree with the normals a little.
ALPHA_CORRELATION, SOFT_ALPHA = 0.5, 0.7

log = logging.getLogger("fastgen")


class Part(NamedTuple):
    """One map's `pixels` (C, H, W), and the `stem` of its file's name."""

    map: Map
    pixels: Tensor
    stem: str


def settled(parts: list[Part], found: bool) -> list[Part]:
    """Data in an alpha channel becomes a map of its own, and depths become heights. Maps
    were `found` by their files' names, or else named by the user."""
    for index, part in enumerate(parts.copy()):
        if kind := _kind_in_alpha(part, parts, is_colour=not index):
            rest = part.map.model_copy(update={"channels": part.map.channels - 1})
            parts[index] = Part(rest, part.pixels[:-1], part.stem)
            log.info("The alpha of map %r holds %s.", part.map.name, kind)
            if not _of_kind(kind, parts):
                parts.append(
                    Part(Map(name=kind, channels=1, depth=rest.depth), part.pixels[-1:], "")
                )
    check_names(one.map.name for one in parts[1:])
    return [parts[0], *(_white_is_high(part, parts, found) for part in parts[1:])]


def _kind_in_alpha(part: Part, parts: list[Part], is_colour: bool) -> str | None:
    if not (part.map.has_alpha and (is_colour or part.map.unit_vectors)):
        return None
    if named := names.kind_in_alpha(part.stem):
        return named
    alpha = _examined(part)[-1]
    soft = is_colour and ((alpha > 0.02) & (alpha < 0.98)).mean() > SOFT_ALPHA
    return names.HEIGHT if soft and _by_normals(alpha, parts) > ALPHA_CORRELATION else None


def _white_is_high(part: Part, parts: list[Part], found: bool) -> Part:
    """Programs differ on whether white is deep in a depth map, or near."""
    words = {*names.words_of(part.map.name), *names.words_of(names.split_at_capitals(part.stem))}
    if names.kind_of(part.map.name) != names.HEIGHT or not words & {"depth", "depthmap"}:
        return part
    values = _examined(part)[0]
    by_shade = (_correlation(values, _examined(one)[0]) for one in _of_kind("ao", parts))
    agreement = max([_by_normals(values, parts), *by_shade], key=abs)
    if abs(agreement) < CLEAR_CORRELATION and (found or "depth" in part.map.name.lower()):
        raise FileError(
            f"no other map shows whether white is high or deep in {part.stem or part.map.name}; "
            "call it height instead of depth, and invert it first if white is deep"
        )
    if agreement > -CLEAR_CORRELATION:
        return part
    log.info("White is deep in %s, by the other maps, so it is inverted.", part.stem)
    depths = part.pixels[: part.map.channels - part.map.has_alpha].numpy()
    np.subtract(1 if depths.dtype.kind == "f" else np.iinfo(depths.dtype).max, depths, out=depths)
    own_range = part.map.value_range and (-part.map.value_range[1], -part.map.value_range[0])
    return part._replace(map=part.map.model_copy(update={"value_range": own_range}))


def _by_normals(heights: np.ndarray, parts: list[Part]) -> float:
    """Near 1 if they agree. Only x is used, on which the conventions agree."""
    normals = next((one for one in parts if one.map.unit_vectors), None)
    return _correlation(-np.gradient(heights, axis=1), _examined(normals)[0]) if normals else 0


def _of_kind(kind: str, parts: Iterable[Part]) -> list[Part]:
    return [one for one in parts if names.kind_of(one.map.name) == kind]


def _examined(part: Part) -> np.ndarray:
    return as_floats(part.pixels[:, :EXAMINED_SIDE, :EXAMINED_SIDE]).numpy()


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    a, b = (one.ravel() - one.mean() for one in (first, second))
    return float(a @ b / max(np.linalg.norm(a) * np.linalg.norm(b), 1e-9))
