"""The picture to learn from, with any further maps."""

import hashlib
import logging
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.core.allocator import release_freed_memory
from fastgen.core.files import as_text
from fastgen.core.settings import Settings
from fastgen.draw.tensors.functional import with_unit_normals
from fastgen.images import names
from fastgen.images.maps import COLOUR, UNTAGGED, Map, Tags, channel_slices
from fastgen.images.names import OPACITY
from fastgen.images.painted import marks_of, read_painted
from fastgen.images.read import ImageSource, Levels
from fastgen.images.resample import Resample, by_opacity, resized_channel
from fastgen.learn.exemplar.compact import (
    SMALL_AREA,
    as_floats,
    check_fits_a_mosaic,
    compacted,
    joined,
)
from fastgen.learn.exemplar.framing import Framing
from fastgen.learn.exemplar.ignored import fill_ignored, framed_marks
from fastgen.learn.exemplar.light import even_light
from fastgen.learn.exemplar.meanings import Part, settled
from fastgen.learn.exemplar.read_maps import (
    check_names,
    normalise_normals,
    read_colour,
    read_map,
    settle_normals,
    stem_of,
)
from fastgen.learn.exemplar.settings import MIN_SIDE, ExemplarSettings, Resolution

__all__ = ["MIN_SIDE", "Exemplar", "ExemplarSettings", "Resolution", "Sketch", "read_exemplar"]

SKETCH_SIDE, SKETCH_TOLERANCE = 16, 3

log = logging.getLogger("fastgen")


class Sketch(Settings):
    """Enough of an exemplar to know it again, also after a decoder's rounding has changed."""

    size: tuple[int, int]
    channels: tuple[tuple[str, int], ...]
    levels: tuple[int, ...]

    def resembles(self, other: "Sketch", channels: Sequence[int] | slice = slice(None)) -> bool:
        """In the given `channels`."""
        shapes = [(one.size, one.channels, len(one.levels)) for one in (self, other)]
        if shapes[0] != shapes[1]:
            return False
        gaps = torch.tensor(self.levels) - torch.tensor(other.levels)
        count = sum(number for _, number in self.channels)
        return bool(gaps.view(count, -1)[channels].abs().max() <= SKETCH_TOLERANCE)


@dataclass(frozen=True)
class Exemplar:
    """`pixels` (C, H, W) in [0, 1] holds the channels of all `maps`, in order. Those of a large
    mosaic are whole numbers instead, but its halvings are always floats.

    `ignored` (H, W) is true where nothing may be learned or copied from; the pixels there are
    pieces of the rest. `sources` holds the `identity` of each file that was read. A picture that
    was too small is repeated, and its own width and height are the `period`.
    """

    pixels: Tensor
    maps: tuple[Map, ...]
    name: str = "texture"
    ignored: Tensor | None = None
    sources: tuple[str, ...] = ()
    period: tuple[int, int] | None = None
    tags: Tags = UNTAGGED
    _halvings: dict[int, "Exemplar"] = field(default_factory=dict, init=False, repr=False)

    @property
    def colour(self) -> Tensor:
        return self.pixels[: self.maps[0].channels]

    @property
    def opacity_channel(self) -> int | None:
        if self.maps[0].has_alpha:
            return self.maps[0].channels - 1
        slices = channel_slices(self.maps)
        return next((at.start for one, at in slices if names.kind_of(one.name) == OPACITY), None)

    def blanked(self) -> Tensor:
        """The pixels with their mean in the ignored parts, where they are off any lattice."""
        if self.ignored is None:
            return self.pixels
        return self.pixels.where(~self.ignored, self.pixels.mean((1, 2), keepdim=True))

    def halved(self, times: int) -> "Exemplar":
        """Each pixel stands for exactly 2**times a side; rows and columns left over are cut."""
        if not times and self.pixels.is_floating_point():
            return self
        if times not in self._halvings:
            self._halvings[times] = self._halved(times)
        return self._halvings[times]

    def _halved(self, times: int) -> "Exemplar":
        height, width = (side >> times for side in self.pixels.shape[1:])
        whole = self.pixels[:, : height << times, : width << times].cpu()
        plain: Resample = partial(resized_channel, size=(width, height))
        opacity = self.opacity_channel
        visible = plain if opacity is None else by_opacity(plain, whole[opacity].numpy())
        channels = [
            torch.tensor((plain if index == opacity else visible)(as_floats(channel).numpy()))
            for index, channel in enumerate(whole)
        ]
        pixels = with_unit_normals(torch.stack(channels).clamp_(0, 1), self.maps)
        ignored = self.ignored
        if ignored is not None:
            ignored = F.max_pool2d(ignored[None].float(), 2**times)[0].bool()
        return replace(self, pixels=pixels.to(self.pixels.device), ignored=ignored)

    def digest(self) -> str:
        """Changes whenever the pixels, the maps or the ignored parts do."""
        maps = [tuple(one.model_dump(exclude_none=True).items()) for one in self.maps]
        digest = hashlib.sha256(repr((tuple(self.pixels.shape), maps)).encode())
        for values in (*self.pixels, self.ignored):
            if values is not None:
                digest.update(values.contiguous().numpy().data)
        return digest.hexdigest()

    def sketch(self) -> Sketch:
        _, height, width = self.pixels.shape
        down, across = height // SKETCH_SIDE, width // SKETCH_SIDE
        few = self.pixels[:, ::down, ::across]
        if self.ignored is not None:  # so that another mask shows, and another filling does not
            few = few.masked_fill(self.ignored[::down, ::across], 0)
        return Sketch(
            size=(width, height),
            channels=tuple((one.name, one.channels) for one in self.maps),
            levels=tuple((255 * few).round().int().ravel().tolist()),
        )


def read_exemplar(
    source: ImageSource,
    settings: ExemplarSettings,
    maps: Mapping[str, ImageSource] | None = None,
    *,
    ignore: ImageSource | None = None,
    grey_as_one: bool = False,
    as_stored: bool = False,
    for_mosaic: bool = False,
) -> Exemplar:
    """Reads, straightens and reduces all maps alike, then evens the light and fills the mask.

    `ignore` stands in for the settings' mask. With `grey_as_one`, a further map whose colours
    are equal gets one channel. With `as_stored`, colours keep their profile, normals keep their
    lengths, and the mask is not filled.
    """
    maps = maps or {}
    check_names(maps)
    colour = read_colour(source, as_stored)
    framing = Framing(colour[0], settings)
    if for_mosaic:
        check_fits_a_mosaic(framing.size, [colour[1]], len(maps))
    ignore = settings.ignore if ignore is None else ignore
    mask = None if ignore is None else read_painted(ignore, colour[0])
    ignored = None if mask is None else framed_marks(marks_of(mask), framing)
    compact = for_mosaic and math.prod(framing.size) > SMALL_AREA
    parts, sources = list[Part](), list[str]()
    for part, identity in _framed(source, colour, maps, framing, grey_as_one):
        if not as_stored:
            normalise_normals(part.pixels, part.map)
        parts.append(part._replace(pixels=compacted(part.pixels, part.map)) if compact else part)
        sources += [identity] if identity else []
        if for_mosaic:
            unread = len(maps) + 1 - len(parts)
            check_fits_a_mosaic(framing.size, [one.map for one in parts], unread)
        del part  # before the next is decoded
        if compact:
            release_freed_memory()
    layout, pictures, _ = zip(*settled(parts, found=grey_as_one), strict=True)
    if compact:
        pixels = joined(pictures, layout)
    else:
        pixels = torch.cat(pictures) if len(pictures) > 1 else pictures[0]
    del parts, pictures
    name = as_text(Path(source).stem) if isinstance(source, str | os.PathLike) else Exemplar.name
    sources += mask.sources if mask else ()
    exemplar = Exemplar(pixels, layout, name, ignored, tuple(sources), framing.period, framing.tags)
    framing.report(as_stored)
    if settings.even_light:
        _even_light(exemplar)
    if ignored is not None and not as_stored:
        fill_ignored(exemplar.pixels, ignored)
        log.info("The mask leaves out %.0f%% of the exemplar.", 100 * ignored.numpy().mean())
    return exemplar


def _framed(
    colour_source: ImageSource,
    colour: tuple[Levels, Map],
    maps: Mapping[str, ImageSource],
    framing: Framing,
    grey_as_one: bool,
) -> Iterator[tuple[Part, str | None]]:
    """Each map, with its file's identity. They are decoded one at a time, the opacity first, since
    it weighs the others."""
    read = {COLOUR: colour}
    opacity = None if names.kind_in_alpha(stem_of(colour_source)) else colour[0].alpha
    opacity_name = next((name for name in maps if names.kind_of(name) == OPACITY), None)
    if opacity is not None:
        opacity_name = None
    elif opacity_name:
        read[opacity_name] = read_map(opacity_name, maps[opacity_name], grey_as_one)
        opacity = read[opacity_name][0].array[..., 0]
    visible: Resample = framing
    if opacity is not None and framing.mixes_pixels(colour[0].array):
        visible = by_opacity(framing, opacity)
    for name in (COLOUR, *maps):
        levels, one = read.get(name) or read_map(name, maps[name], grey_as_one)
        colour[0].check_shape(f"map {name!r}", levels)
        resample = framing if name == opacity_name else visible
        pixels = torch.from_numpy(levels.pixels(resample, framing if name == COLOUR else None))
        if one.unit_vectors:
            angle = framing.quadrilateral.angle if framing.quadrilateral else 0
            one = settle_normals(pixels, one, angle)
        yield Part(one, pixels, stem_of(maps.get(name, colour_source))), levels.identity
        del levels, pixels


def point_out_uneven_light(exemplar: Exemplar) -> None:
    """If evening the light would change its colours by a tenth."""
    step = max(min(exemplar.pixels.shape[1:]) // 192, 1)
    colours = exemplar.pixels[: exemplar.maps[0].channels - exemplar.maps[0].has_alpha]
    even_light(even := (lit := as_floats(colours[:, ::step, ::step].contiguous())).clone())
    if (even - lit).square().mean().sqrt() > 0.1 * lit.mean():
        log.info("The light is uneven, which will show as patches; --even-light removes it.")


def _even_light(exemplar: Exemplar) -> None:
    """Only the colours are lit; the other maps are data."""
    first, opacity, ignored = exemplar.maps[0], exemplar.opacity_channel, exemplar.ignored
    weights = None if opacity is None else as_floats(exemplar.pixels[opacity])
    if ignored is not None:
        weights = (~ignored).float() if weights is None else weights * ~ignored
    colours = exemplar.pixels[: first.channels - first.has_alpha]
    even_light(floats := as_floats(colours), weights)
    if floats is not colours:
        steps = 2**first.depth - 1
        colours.copy_(floats.mul_(steps).round_().mul_(torch.iinfo(colours.dtype).max // steps))
