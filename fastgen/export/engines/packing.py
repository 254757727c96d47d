"""A model's maps, whatever their names and packing, rearranged into the files an engine reads."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastgen.export.engines.engines import Engine, Slot
from fastgen.images.conform import DEFAULTS, OPPOSITES, holders
from fastgen.images.maps import Map, Pixels, channel_slices
from fastgen.images.names import ALPHA, HEIGHT, OPACITY, kind_of


class Channel(NamedTuple):
    """`scale * sample[number] + offset`. It is a constant if it has no `source`."""

    source: Map | None
    number: int = 0
    scale: float = 1
    offset: float = 0

    def inverted(self) -> "Channel":
        return self._replace(scale=-self.scale, offset=1 - self.offset)

    def in_own_range(self) -> "Channel":
        low, high = (self.source and self.source.value_range) or (0, 1)
        return self._replace(scale=high - low, offset=low)


class Packed(NamedTuple):
    """One file. `slot` is None for a map that the engine has no place for."""

    slot: Slot | None
    map: Map
    channels: Sequence[Channel]

    def of(self, sample: Pixels) -> Pixels:
        """Its pixels, from a sample (C, H, W)."""
        planes = [sample[one.number] * one.scale + one.offset for one in self.channels]
        return np.stack(planes).clip(0, 1)


def packed_for(engine: Engine, maps: Sequence[Map]) -> list[Packed]:
    """The colour first. Each normal map among `maps` must state its convention."""
    channels = {
        one: [Channel(one, index) for index in range(part.start, part.stop)]
        for one, part in channel_slices(maps)
    }
    files = list(_in_slots(engine, channels))
    used = {channel.source for file in files for channel in file.channels}
    return files + [Packed(None, one, channels[one]) for one in maps if one not in used]


def _in_slots(engine: Engine, channels: dict[Map, list[Channel]]) -> Iterator[Packed]:
    def packed(slot: Slot, parts: list[Channel], **facts: object) -> Packed:
        depth = max(part.source.depth for part in parts if part.source)
        described = {"name": engine.names[slot], "channels": len(parts), "depth": depth}
        return Packed(slot, Map.parse(described | facts), parts)

    colour, *further = channels
    found = {
        quantity: channels[one][-1] if index == ALPHA else _rgb(channels[one])[index]
        for quantity, (one, index) in holders(further).items()
    }
    opacity = channels[colour][-1] if colour.has_alpha else found.get(OPACITY)
    rgba = _rgb(channels[colour]) + ([opacity] if opacity else [])
    # Engines decode sRGB only in 8-bit textures.
    depth = colour.depth if colour.value_range else 8
    ranges = {"value_range": colour.value_range, "highlights": colour.highlights}
    yield packed("colour", rgba, depth=depth, **ranges)
    if normal := next((one for one in further if one.unit_vectors), None):
        x, y, *rest = channels[normal]
        yield packed("normal", [x, y if normal.normals == engine.normals else y.inverted(), *rest])
    surface = [_surface_channel(quantity, found) for quantity in engine.surface]
    if any(part.source for part in surface):
        yield packed("surface", surface)
    if (height := found.get(HEIGHT)) and height.source:
        yield packed("height", [height], value_range=height.source.value_range)
    if glow := next((one for one in further if kind_of(one.name) == "emission"), None):
        depth = glow.depth if glow.value_range else 8
        yield packed("emission", _rgb(channels[glow]), depth=depth, value_range=glow.value_range)


def _surface_channel(quantity: str, found: dict[str, Channel]) -> Channel:
    if quantity in found:
        return found[quantity].in_own_range()
    if OPPOSITES.get(quantity) in found:
        return found[OPPOSITES[quantity]].in_own_range().inverted()
    return Channel(None, scale=0, offset=DEFAULTS[quantity])


def _rgb(own: list[Channel]) -> list[Channel]:
    return own[:3] if len(own) >= 3 else own[:1] * 3
