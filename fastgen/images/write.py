"""Writing a picture, or each map of a material, in the format that the file name asks for."""

import logging
from collections.abc import Collection, Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from fastgen.core.files import atomic, check_not_source, check_writable
from fastgen.errors import SettingsError
from fastgen.images import encoders
from fastgen.images.maps import Map, channel_slices
from fastgen.images.sizes import MAX_SIDE, check_fits_memory

MAX_HALF_FLOAT = 65_504

log = logging.getLogger("fastgen")


class Format(NamedTuple):
    """`depths` are those of its whole numbers. `in_strips` formats need no memory for the whole."""

    name: str
    encoder: type[encoders.Encoder]
    depths: tuple[int, ...] = (8,)
    floats: bool = False
    in_strips: bool = False
    lossless: bool = True
    alpha: bool = True
    max_side: int = MAX_SIDE


_TIFF = Format("TIFF", encoders.TiffEncoder, (8, 16), floats=True, in_strips=True)
_JPEG = Format("JPEG", encoders.JpegEncoder, lossless=False, alpha=False, max_side=65_500)
FORMATS = {
    ".png": Format("PNG", encoders.PngEncoder, (8, 16), in_strips=True),
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".webp": Format("WebP", encoders.WebpEncoder, max_side=16_383),
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".exr": Format("EXR", encoders.ExrEncoder, (), floats=True),
    ".tga": Format("TGA", encoders.TgaEncoder, max_side=65_535),
    ".dds": Format("DDS", encoders.DdsEncoder),
}


def map_paths(path: Path, maps: Sequence[Map]) -> list[Path]:
    """Maps after the first go beside it: `wall.png`, `wall_normal.png`."""
    return [path, *(path.with_stem(f"{path.stem}_{one.name}") for one in maps[1:])]


class ImageWriter:
    """Checks at once that `path` can take such a picture; `write` comes when it is drawn.

    `depth` overrides the maps' own. No file among `sources`, which are identities, is replaced.
    With `notices`, each other replaced file is named, and so is what the format loses.
    `paths` replace the usual file names. Maps whose numbers are not among `colours` are data.
    """

    def __init__(
        self,
        path: Path,
        width: int,
        height: int,
        maps: Sequence[Map],
        depth: int | None = None,
        *,
        sources: Collection[str] = (),
        notices: bool = True,
        paths: Sequence[Path] = (),
        colours: Collection[int] = (0,),
    ) -> None:
        if path.suffix.lower() not in FORMATS:
            raise SettingsError(f"cannot tell a format from {path}; end it in {', '.join(FORMATS)}")
        self.format, self.maps = FORMATS[path.suffix.lower()], maps
        self.depth, self.notices, self.colours = depth, notices, colours
        self._check(width, height)
        self.layouts = [self._layout(width, height, i, one) for i, one in enumerate(maps)]
        self.paths = list(paths) or map_paths(path, maps)
        for each in self.paths:
            check_writable(each)
            check_not_source(each, sources)

    def _check(self, width: int, height: int) -> None:
        name, depth = self.format.name, self.depth
        if depth not in (None, 8, 16):
            raise SettingsError(f"depth must be 8 or 16, not {depth!r}")
        if depth == 16 and self.format.depths == (8,):
            raise SettingsError(f"{name} holds only 8 bits; use PNG or TIFF for 16")
        if depth and not self.format.depths:
            largest = max(abs(end) for one in self.maps for end in one.value_range or (1,))
            if depth == 8 or largest > MAX_HALF_FLOAT:
                raise SettingsError(f"{name} cannot hold this in {depth} bits; leave the depth out")
        if not self.format.alpha and any(one.has_alpha for one in self.maps):
            raise SettingsError(f"{name} cannot hold this texture's transparency; use PNG or TIFF")
        if max(width, height) > self.format.max_side:
            raise SettingsError(f"{name} holds at most {self.format.max_side:,} pixels a side")
        if not self.format.in_strips:
            check_fits_memory(width, height)

    def _layout(self, width: int, height: int, index: int, one: Map) -> encoders.Layout:
        depths, ranged = self.format.depths, one.value_range is not None
        floats = not depths or (ranged and self.format.floats and not self.depth)
        depth = self.depth or (32 if floats else min(one.depth, max(depths)))
        data = ranged or index not in self.colours
        return encoders.Layout(width, height, one.channels, depth, data, floats)

    def write_strips(self, strips: Iterable[Tensor]) -> list[Path]:
        """`strips` are (C, rows, W) in [0, 1], all but the last of `encoders.STRIP_ROWS` rows."""
        replaced = [path for path in self.paths if path.exists()]
        with ExitStack() as files:
            outputs = [
                self.format.encoder(files.enter_context(atomic(path)), layout)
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
                output.file.flush()  # so that a full disk shows before any map is replaced
        if self.notices:
            self._report(replaced)
        return self.paths

    def write(self, pixels: Tensor) -> list[Path]:
        return self.write_strips(pixels.split(encoders.STRIP_ROWS, dim=1))

    def _report(self, replaced: list[Path]) -> None:
        name = self.format.name
        for path, one, layout in zip(self.paths, self.maps, self.layouts, strict=True):
            if path in replaced and path == self.paths[0]:
                log.info("Replaced %s.", path)
            elif path in replaced:
                log.warning("replaced %s", path)
            if layout.data and not self.format.lossless:
                log.warning("%s is data, which %s alters; PNG keeps it exactly", path, name)
            elif layout.data and layout.depth < one.depth and not self.depth:
                log.warning("%s is rounded to the 8 bits that %s holds; PNG keeps 16", path, name)
            if one.value_range not in (None, (0, 1)) and not layout.floats:
                message = "in %s black stands for %g and white for %g; EXR keeps the values"
                log.warning(message, path, *one.value_range or ())


def _own_values(pixels: Tensor, one: Map) -> encoders.Strip:
    """Floats (C, H, W) in [0, 1] as float32 (H, W, C) in the map's range."""
    low, high = one.value_range or (0, 1)
    values = pixels.detach().cpu().permute(1, 2, 0).float().numpy().copy()
    colours = values[..., : one.channels - one.has_alpha]
    colours *= high - low
    colours += low
    return values


def quantise(pixels: Tensor, depth: int = 8) -> encoders.Strip:
    """Floats (C, H, W) in [0, 1] as integers (H, W, C) of `depth` bits."""
    white, kind = 2**depth - 1, torch.uint8 if depth == 8 else torch.uint16
    # Plane by plane, which is quicker than pixel by pixel.
    return np.stack([one.mul(white).round_().to(kind).numpy() for one in pixels.detach().cpu()], 2)
