"""What `tile`, `fill` and `paint` share: writing a canvas."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Unpack

from fastgen.api.photograph import Read
from fastgen.core.files import PathLike
from fastgen.core.settings import MAX_SEED
from fastgen.draw.canvas.layers import Layers
from fastgen.draw.canvas.renderer import CanvasRenderer
from fastgen.export.pictures import PictureWriter, WriteOptions
from fastgen.images.sizes import whole_number
from fastgen.model.windows import Indices, Plane, Window


class CanvasOptions(WriteOptions, total=False):
    seed: int
    progress: bool


def write_canvas(
    path: PathLike,
    made: Callable[[int, bool], CanvasRenderer | Layers],
    size: Indices,
    read: Read,
    /,
    *others: Path | str,
    seed: int = 0,
    progress: bool = True,
    **options: Unpack[WriteOptions],
) -> list[Path]:
    """With the maps and tags of what was `read`, and over neither its sources nor the `others`.
    `made` takes the seed and `progress`. It is slow, so all checks come before it."""
    window, seed = Window.at(0, 0, *size.tolist()), whole_number("seed", seed, 0, MAX_SEED)
    maps, sources = read.picture.maps, read.sources + others
    writer = PictureWriter(Path(path), window, maps, sources, True, read.tags, **options)
    return writer.write(partial(made(seed, progress).draw, plane=Plane((seed,))), progress)
