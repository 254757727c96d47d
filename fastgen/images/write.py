"""Writing a picture, or each map of a material, in the format that the file name asks for."""

import logging
from collections.abc import Collection, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgen.core.file_set import FileSet
from fastgen.errors import SettingsError
from fastgen.images import encoders, srgb
from fastgen.images.maps import UNTAGGED, Map, Pixels, Tags, channel_slices, pixel_type
from fastgen.images.sizes import MAX_SIDE, check_fits_memory

MAX_HALF_FLOAT = 65_504

log = logging.getLogger("fastgen")


class Format(NamedTuple):
    """`depths` are those of its whole numbers. `in_strips` formats need no memory for the whole.
    `profiles` are the colour spaces whose ICC profiles it holds."""

    name: str
    encoder: type[encoders.Encoder]
    depths: tuple[int, ...] = (8,)
    floats: bool = False
    in_strips: bool = False
    lossless: bool = True
    alpha: bool = True
    max_side: int = MAX_SIDE
    max_dpi: int = 10**8  # about what PNG holds
    profiles: tuple[bytes, ...] = (b"RGB ", b"GRAY")


_TIFF = Format(
    "TIFF", encoders.TiffEncoder, (8, 16), floats=True, in_strips=True, max_dpi=2**32 - 1
)
_JPEG = Format(
    "JPEG", encoders.JpegEncoder, lossless=False, alpha=False, max_side=65_500, max_dpi=65_535
)
FORMATS = {
    ".png": Format("PNG", encoders.PngEncoder, (8, 16), in_strips=True),
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".webp": Format("WebP", encoders.WebpEncoder, max_side=16_383, profiles=(b"RGB ",)),
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".exr": Format("EXR", encoders.ExrEncoder, (), floats=True, profiles=()),
    ".tga": Format("TGA", encoders.TgaEncoder, max_side=65_535, profiles=()),
    ".dds": Format("DDS", encoders.DdsEncoder, profiles=()),
}


def map_paths(path: Path, maps: Sequence[Map]) -> list[Path]:
    """Maps after the first go beside it: `wall.png`, `wall_normal.png`."""
    return [path, *(path.with_stem(f"{path.stem}_{one.name}") for one in maps[1:])]


@dataclass(frozen=True)
class Destination:
    """A picture to write, as one of `files`. `depth` overrides the maps' own. Its path is `named`
    if the user chose it."""

    path: Path
    width: int
    height: int
    depth: int | None = None
    files: FileSet = field(default_factory=FileSet)
    named: bool = True
    tags: Tags = UNTAGGED

    def check(self, paths: Iterable[Path]) -> None:
        if self.path.suffix.lower() == ".exr" and not find_spec("OpenEXR"):
            raise SettingsError("EXR needs the package openexr; install that, or write a TIFF")
        if self.depth not in (None, 8, 16):
            raise SettingsError(f"depth must be 8 or 16, not {self.depth!r}")
        for path in paths:
            self.files.check(path, self.named and path == self.path)


class ImageWriter:
    """Checks at once that such a picture can be written; `write` comes when it is drawn.

    With `notices`, it says what the format loses. `paths` replace
    the usual file names. Maps whose numbers are not among `colours` are data.
    """

    def __init__(
        self,
        to: Destination,
        maps: Sequence[Map],
        *,
        notices: bool = True,
        paths: Sequence[Path] = (),
        colours: Collection[int] = (0,),
    ) -> None:
        if (suffix := to.path.suffix.lower()) not in FORMATS:
            known = ", ".join(FORMATS)
            raise SettingsError(f"cannot tell a format from {to.path}; end it in {known}")
        self.format, self.maps, self.depth = FORMATS[suffix], maps, to.depth
        self.notices, self.colours, self.files = notices, colours, to.files
        self._check(to.width, to.height)
        self.layouts = [self._layout(to, i, one) for i, one in enumerate(maps)]
        self.paths = list(paths) or map_paths(to.path, maps)
        to.check(self.paths)

    def _check(self, width: int, height: int) -> None:
        name, depth = self.format.name, self.depth
        if depth == 16 and self.format.depths == (8,):
            raise SettingsError(f"{name} holds only 8 bits; use PNG or TIFF for 16")
        if depth and not self.format.depths:
            ends = [abs(end) for one in self.maps for end in one.value_range or (1,)]
            ends += [
                srgb.to_light(np.array(m.highlights.peak)).item() for m in self.maps if m.highlights
            ]
            if depth == 8 or max(ends) > MAX_HALF_FLOAT:
                raise SettingsError(f"{name} cannot hold this in {depth} bits; leave the depth out")
        if not self.format.alpha and any(one.has_alpha for one in self.maps):
            raise SettingsError(f"{name} cannot hold this texture's transparency; use PNG or TIFF")
        if max(width, height) > self.format.max_side:
            raise SettingsError(f"{name} holds at most {self.format.max_side:,} pixels a side")
        if not self.format.in_strips:
            check_fits_memory(width, height)

    def _layout(self, to: Destination, index: int, one: Map) -> encoders.Layout:
        depths, ranged = self.format.depths, one.value_range is not None
        unbounded = ranged or one.highlights is not None
        floats = not depths or (unbounded and self.format.floats and not self.depth)
        depth = self.depth or (32 if floats else min(one.depth, max(depths)))
        data = ranged or index not in self.colours
        tags = to.tags._replace(profile=None) if index else to.tags
        if tags.dpi and max(tags.dpi) > self.format.max_dpi:  # as a microscope's may be
            tags = tags._replace(dpi=None)
        return encoders.Layout(to.width, to.height, one.channels, depth, data, floats, tags)

    def write_strips(self, strips: Iterable[Pixels]) -> list[Path]:
        """`strips` are (C, rows, W) in [0, 1], all but the last of `encoders.STRIP_ROWS` rows."""
        with ExitStack() as files:
            outputs = [
                self.format.encoder(files.enter_context(self.files.open(path)), layout)
                for path, layout in zip(self.paths, self.layouts, strict=True)
            ]
            for strip in strips:
                for output, (one, channels) in zip(outputs, channel_slices(self.maps), strict=True):
                    if output.layout.floats:
                        output.add(_own_values(strip[channels], one))
                    else:
                        output.add(quantise(strip[channels], output.layout.depth))
                del strip  # or its whole band stays in memory while the next is drawn
            for output in outputs:
                output.finish()
        if self.notices:
            self._report()
        return self.paths

    def write(self, pixels: Pixels) -> list[Path]:
        return self.write_strips(in_strips(pixels))

    def _report(self) -> None:
        name = self.format.name
        for path, one, layout in zip(self.paths, self.maps, self.layouts, strict=True):
            if layout.data and not self.format.lossless:
                log.warning("%s is data, which %s alters; PNG keeps it exactly", path, name)
            elif layout.data and layout.depth < one.depth and not self.depth:
                log.warning("%s is rounded to the 8 bits that %s holds; PNG keeps 16", path, name)
            if one.value_range not in (None, (0, 1)) and not layout.floats:
                message = "in %s black stands for %g and white for %g; EXR keeps the values"
                log.warning(message, path, *one.value_range or ())
            if one.highlights and not layout.floats:
                log.info("In %s the highlights are compressed; EXR keeps their values.", path)


def _own_values(pixels: Pixels, one: Map) -> encoders.Strip:
    """Floats (C, H, W) in [0, 1] as float32 (H, W, C) in the map's range."""
    low, high = one.value_range or (0, 1)
    values = pixels.transpose(1, 2, 0).astype(np.float32, order="C")
    colours = values[..., : one.channels - one.has_alpha]
    colours *= high - low
    colours += low
    if one.highlights:
        colours[:] = one.highlights.unfolded(colours)
    return values


def quantise(pixels: Pixels, depth: int = 8) -> encoders.Strip:
    """Floats (C, H, W) in [0, 1] as integers (H, W, C) of `depth` bits."""
    levels = np.empty((*pixels.shape[1:], len(pixels)), f"uint{depth}")
    for channel, plane in enumerate(pixels):  # quicker than pixel by pixel
        scaled = plane * np.float32(2**depth - 1)
        levels[..., channel] = np.rint(scaled, out=scaled)
    return levels


def whole_numbers(pixels: Pixels, maps: Sequence[Map]) -> NDArray[Any]:
    """As (H, W, C) of the maps' `pixel_type`, each map rounded to its own depth."""
    levels = np.empty((*pixels.shape[1:], len(pixels)), pixel_type(maps))
    for one, channels in channel_slices(maps):
        levels[..., channels] = quantise(pixels[channels], one.depth)
        levels[..., channels] *= np.iinfo(levels.dtype).max // (2**one.depth - 1)
    return levels


def in_strips(pixels: NDArray[Any]) -> list[NDArray[Any]]:
    rows = encoders.STRIP_ROWS
    return [pixels[:, top : top + rows] for top in range(0, pixels.shape[1], rows)]
