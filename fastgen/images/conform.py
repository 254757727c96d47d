"""Bringing materials to one layout of maps, so that they can be laid side by side."""

from collections.abc import Iterable, Sequence

import numpy as np

from fastgen.images.highlights import Highlights
from fastgen.images.maps import COLOUR, Map, Pixels, channel_slices
from fastgen.images.names import ALPHA, HEIGHT, OPACITY, PACKED, RED, kind_of
from fastgen.images.normals import flip_green

# Where each kind of map holds what. Maps of one quantity come first, and so are preferred.
_SINGLE = "ao", "roughness", "gloss", "metallic", HEIGHT, OPACITY, "specular", "emission", "bump"
CONTENTS = {kind: {kind: RED} for kind in _SINGLE} | PACKED
OPPOSITES = {"roughness": "gloss", "gloss": "roughness"}
# For what a model lacks: unshaded, matt, and no metal.
DEFAULTS: dict[str, float] = {"ao": 1, "roughness": 1, "gloss": 0, "metallic": 0, "detail_mask": 1}
DEFAULTS |= {OPACITY: 1, "cavity": 1, "specular": 0.5, "bump": 0.5}


def _held_by(one: Map, among: Iterable[Map]) -> str | None:
    """A map's kind. Under the name of either, metal with an alpha has smoothness there, unless
    another map gives that."""
    kind, others = kind_of(one.name), {kind_of(other.name) for other in among if other != one}
    packed = kind in ("metallic", "gloss") and one.has_alpha and not others & {*OPPOSITES}
    return "metallic_smoothness" if packed else kind


def holders(maps: Sequence[Map]) -> dict[str, tuple[Map, int]]:
    """For each quantity among the further `maps`, the best one and its RGBA channel."""
    found: dict[str, tuple[Map, int]] = {}
    for kind, contents in CONTENTS.items():
        for one in (one for one in maps if _held_by(one, maps) == kind):
            for quantity, index in contents.items():
                if one.has_alpha or index != ALPHA:
                    found.setdefault(quantity, (one, index))
    return found


def quantity(name: str, pixels: Pixels, maps: Sequence[Map]) -> Pixels | None:
    """Its plane (H, W), wherever a material holds it or its opposite."""
    held, own = holders(maps[1:]), dict(channel_slices(maps))
    if found := held.get(name) or held.get(OPPOSITES.get(name, "")):
        one, index = found
        plane = pixels[own[one]][-1 if index == ALPHA else index * (one.channels > 2)]
        return np.asarray(plane if name in held else 1 - plane)
    return None


def kinds_of(maps: Sequence[Map]) -> list[str]:
    """What each holds, whatever it is called. A second of one kind keeps its name."""
    kinds = [COLOUR]
    for one in maps[1:]:
        kind = kind_of(one.name)
        kinds.append(kind if kind and kind not in kinds else one.name.lower())
    return kinds


def common_maps(materials: Iterable[Sequence[Map]]) -> tuple[Map, ...]:
    """That hold the maps of all `materials`. The first that has a kind names it."""
    by_kind: dict[str, list[Map]] = {}
    for maps in materials:
        for kind, one in zip(kinds_of(maps), maps, strict=True):
            by_kind.setdefault(kind, []).append(one)
    return tuple(map(_holding, by_kind.values()))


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
    """Pixels of those `maps`, in the `wanted` layout."""
    own, parts = dict(zip(kinds_of(maps), channel_slices(maps), strict=True)), []
    for kind, target in zip(kinds_of(wanted), wanted, strict=True):
        if kind not in own:
            parts.append(_stand_in(kind, target, pixels, maps))
            continue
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


def _stand_in(kind: str, target: Map, pixels: Pixels, maps: Sequence[Map]) -> Pixels:
    """For a map that a material lacks: what its other maps hold of it, or else a neutral value."""
    planes = np.full((target.channels, *pixels.shape[1:]), DEFAULTS.get(kind, 0), np.float32)
    planes[target.channels - target.has_alpha :] = 1
    for name, index in CONTENTS.get(kind, {}).items():
        own, colours = quantity(name, pixels, maps), slice(target.channels - target.has_alpha)
        at = slice(index, index + 1) if kind in PACKED else colours
        planes[at] = DEFAULTS.get(name, 0) if own is None else own
    return planes
