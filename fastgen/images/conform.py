"""Bringing materials to one layout of maps, so that they can be laid side by side."""

from collections.abc import Mapping, Sequence

import numpy as np

from fastgen.errors import SettingsError
from fastgen.images.highlights import Highlights
from fastgen.images.maps import COLOUR, Map, Pixels, channel_slices
from fastgen.images.names import kind_of
from fastgen.images.normals import flip_green


def kinds_of(maps: Sequence[Map]) -> list[str]:
    """What each holds, whatever it is called. A second of one kind keeps its name."""
    kinds = [COLOUR]
    for one in maps[1:]:
        kind = kind_of(one.name)
        kinds.append(kind if kind and kind not in kinds else one.name.lower())
    return kinds


def common_maps(materials: Mapping[str, Sequence[Map]]) -> tuple[Map, ...]:
    """That hold the maps of all `materials`, which are given by name. The first names them."""
    (first, maps), *_ = materials.items()
    by_kind = {name: dict(zip(kinds_of(own), own, strict=True)) for name, own in materials.items()}
    for name, own in by_kind.items():
        if own.keys() != by_kind[first].keys():
            raise SettingsError(
                f"{first} has the maps {', '.join(by_kind[first])}, but {name} has "
                f"{', '.join(own)}; give each the same maps"
            )
    return tuple(_holding([own[kind] for own in by_kind.values()]) for kind in kinds_of(maps))


def _holding(maps: Sequence[Map]) -> Map:
    lows, highs = zip(*(one.value_range or (0, 1) for one in maps), strict=True)
    colours = max(one.channels - one.has_alpha for one in maps)
    bright = [one.highlights for one in maps if one.highlights]
    changes = {
        "highlights": Highlights(*map(max, zip(*bright, strict=True))) if bright else None,
        "channels": colours + any(one.has_alpha for one in maps),
        "depth": max(one.depth for one in maps),
        "value_range": (min(lows), max(highs)) if any(one.value_range for one in maps) else None,
    }
    return maps[0].model_copy(update=changes)


def conformed(pixels: Pixels, maps: Sequence[Map], wanted: Sequence[Map]) -> Pixels:
    """Pixels of those `maps`, which include each kind that is `wanted`, in that layout."""
    own, parts = dict(zip(kinds_of(maps), channel_slices(maps), strict=True)), []
    for kind, target in zip(kinds_of(wanted), wanted, strict=True):
        one, channels = own[kind]
        colours = pixels[channels][: one.channels - one.has_alpha]
        count = target.channels - target.has_alpha
        if len(colours) != count:
            colours = colours.mean(0, keepdims=True).repeat(count, 0)
        if one.highlights != target.highlights:
            colours = one.highlights.unfolded(colours) if one.highlights else colours
            colours = target.highlights.folded(colours) if target.highlights else colours
        (low, high), (black, white) = (each.value_range or (0, 1) for each in (one, target))
        colours = ((colours * (high - low) + (low - black)) / (white - black)).clip(0, 1)
        if one.normals and target.normals:
            flip_green(colours, [one], target.normals)
        parts.append(colours)
        if target.has_alpha:
            parts.append(pixels[channels][-1:] if one.has_alpha else np.ones_like(pixels[:1]))
    return np.concatenate(parts)
