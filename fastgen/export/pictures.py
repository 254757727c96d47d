"""Writing what is drawn, strip by strip: as plain pictures, for an engine, or as a .glb."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Never, TypedDict

import numpy as np
from numpy.typing import NDArray

from fastgen.core.file_set import FileSet
from fastgen.core.progress import progress_bar
from fastgen.errors import SettingsError
from fastgen.export.engines.baked import BakedWriter
from fastgen.export.engines.engines import EngineName, engine_for, is_glb
from fastgen.export.engines.glb import GlbWriter
from fastgen.images.encoders import STRIP_ROWS
from fastgen.images.maps import UNTAGGED, Convention, Map, Pixels, Tags
from fastgen.images.names import renamed_for
from fastgen.images.normals import check_convention, flip_green
from fastgen.images.write import FORMATS, Destination, ImageWriter, in_strips
from fastgen.model.windows import Window

# Each draw has margins, so narrow pictures take several strips at once.
BAND_PIXELS = 2**23


class WriteOptions(TypedDict, total=False):
    """`Texture.write` says what each means."""

    depth: int | None
    normals: Convention | None
    engine: EngineName | None
    force: bool


class PictureWriter:
    """Checks at once that such a picture can be written; `write` comes when it can be drawn.
    It replaces none of its `inputs`. The path is `named` if the user chose it."""

    def __init__(
        self,
        path: Path,
        window: Window,
        maps: tuple[Map, ...],
        inputs: Iterable[Path | str],
        named: bool = True,
        tags: Tags = UNTAGGED,
        /,
        *,
        depth: int | None = None,
        normals: Convention | None = None,
        engine: EngineName | None = None,
        force: bool = False,
        **unknown: Never,
    ) -> None:
        if unknown:
            raise SettingsError(f"unknown argument {min(unknown)!r}")
        self.window, self.maps, self.normals = window, maps, None
        to = self.to = Destination(path, *window.size, depth, FileSet(inputs, force), named, tags)
        self.writer: GlbWriter | BakedWriter | ImageWriter
        target = engine_for(to.path, engine, normals)
        if is_glb(to.path):
            self.writer = GlbWriter(to, maps)
        elif target:
            self.writer = BakedWriter(to, maps, target)
        else:
            self.normals = check_convention(normals, maps)
            self.writer = ImageWriter(to, _named_for(maps, normals) if normals else maps)

    def write(self, draw: Callable[[Window], Pixels], progress: bool) -> list[Path]:
        strips = drawn_strips(draw, self.window, progress)
        if self.normals:
            strips = (flip_green(strip, self.maps, self.normals) for strip in strips)
        return self.writer.write_strips(strips)

    def for_positions(self, path: Path) -> ImageWriter:
        """Beside this picture, for `positions_as_pixels`."""
        kind = FORMATS.get(path.suffix.lower())
        if not kind or 16 not in kind.depths:
            raise SettingsError(f"positions need 16 bits; end {path} in .png or .tif")
        if path.resolve() in (other.resolve() for other in self.writer.paths):
            raise SettingsError(f"{path} is also the picture's name; choose another for positions")
        maps = [Map(name="positions", channels=3, depth=16)]
        return ImageWriter(replace(self.to, path=path, depth=None), maps)


def positions_as_pixels(positions: NDArray[np.int32]) -> Pixels:
    """A mosaic's (2, H, W), with x in red and y in green."""
    return np.pad(positions.astype(np.float32) / (2**16 - 1), ((0, 1), (0, 0), (0, 0)))


def drawn_strips(
    draw: Callable[[Window], NDArray[Any]], window: Window, progress: bool
) -> Iterator[NDArray[Any]]:
    rows = window.rows
    at_once = STRIP_ROWS * min(max(BAND_PIXELS // (STRIP_ROWS * len(window.columns)), 1), 16)
    with progress_bar("Drawing rows", len(rows), shown=progress, delay=2) as bar:
        for top in range(0, len(rows), at_once):
            band = rows[top : top + at_once]
            yield from in_strips(draw(Window(band, window.columns)))
            bar.update(len(band))


def _named_for(maps: tuple[Map, ...], normals: Convention) -> tuple[Map, ...]:
    """So that a file called NormalGL never holds the other convention."""
    names = [renamed_for(one.name, normals) for one in maps]
    if len({name.lower() for name in names}) < len(maps):
        raise SettingsError("this texture has a normal map of each convention; leave normals out")
    return tuple(one.model_copy(update={"name": n}) for one, n in zip(maps, names, strict=True))
