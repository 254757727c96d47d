"""Writing a picture, or each map of a material, in the format that the file name asks for."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor

from fastgen.errors import SettingsError
from fastgen.files import atomic, check_writable
from fastgen.images import encoders
from fastgen.images.maps import Map, channel_slices
from fastgen.images.sizes import MAX_SIDE, check_fits_memory


class Format(NamedTuple):
    name: str
    encoder: type[encoders.Encoder]
    lossless: bool = True  # and with that, 16-bit and written piece by piece
    alpha: bool = True
    max_side: int = MAX_SIDE


_TIFF = Format("TIFF", encoders.TiffEncoder)
_JPEG = Format("JPEG", encoders.JpegEncoder, lossless=False, alpha=False, max_side=65_500)
FORMATS = {
    ".png": Format("PNG", encoders.PngEncoder),
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".webp": Format("WebP", encoders.WebpEncoder, lossless=False, max_side=16_383),
    ".tif": _TIFF,
    ".tiff": _TIFF,
}


class ImageWriter:
    """Checks at once that `path` can take such a picture; `write` comes when it is drawn.

    Maps after the first go beside it: `wall.png`, `wall_normal.png`. `depth` overrides theirs.
    """

    def __init__(
        self, path: Path, width: int, height: int, maps: Sequence[Map], depth: int | None = None
    ) -> None:
        if path.suffix.lower() not in FORMATS:
            raise SettingsError(f"cannot tell a format from {path}; end it in {', '.join(FORMATS)}")
        self.format, self.maps = FORMATS[path.suffix.lower()], maps
        self._check(width, height, depth)
        self.layouts = [
            encoders.Layout(
                width, height, one.channels, (depth or one.depth) if self.format.lossless else 8
            )
            for one in maps
        ]
        self.paths = [path, *(path.with_stem(f"{path.stem}_{one.name}") for one in maps[1:])]
        for each in self.paths:
            check_writable(each)

    def _check(self, width: int, height: int, depth: int | None) -> None:
        name = self.format.name
        if depth not in (None, 8, 16):
            raise SettingsError(f"depth must be 8 or 16, not {depth!r}")
        if depth == 16 and not self.format.lossless:
            raise SettingsError(f"{name} holds only 8 bits; use PNG or TIFF for 16")
        if not self.format.alpha and any(one.channels in (2, 4) for one in self.maps):
            raise SettingsError(f"{name} cannot hold this texture's transparency; use PNG or TIFF")
        if max(width, height) > self.format.max_side:
            raise SettingsError(f"{name} holds at most {self.format.max_side:,} pixels a side")
        if not self.format.lossless:
            check_fits_memory(width, height)

    def write_strips(self, strips: Iterable[Tensor]) -> list[Path]:
        """`strips` are (C, rows, W) in [0, 1], all but the last of `encoders.STRIP_ROWS` rows."""
        with ExitStack() as files:
            outputs = [
                self.format.encoder(files.enter_context(atomic(path)), layout)
                for path, layout in zip(self.paths, self.layouts, strict=True)
            ]
            for strip in strips:
                for output, (_, channels) in zip(outputs, channel_slices(self.maps), strict=True):
                    output.add(quantise(strip[channels], output.layout.depth))
            for output in outputs:
                output.finish()
                output.file.flush()  # so that a full disk shows before any map is replaced
        return self.paths

    def write(self, pixels: Tensor) -> list[Path]:
        return self.write_strips(pixels.split(encoders.STRIP_ROWS, dim=1))


def quantise(pixels: Tensor, depth: int = 8) -> encoders.Strip:
    """Floats (C, H, W) in [0, 1] as integers (H, W, C) of `depth` bits."""
    levels = pixels.detach().cpu().permute(1, 2, 0).mul(2**depth - 1).round_()
    return levels.to(torch.uint8 if depth == 8 else torch.uint16).contiguous().numpy()
