"""Writing a prepared exemplar, for people to look at."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from fastgen.core.file_set import FileSet
from fastgen.images.encoders import STRIP_ROWS
from fastgen.images.maps import Map
from fastgen.images.write import Destination, ImageWriter
from fastgen.learn.exemplar.compact import as_floats
from fastgen.learn.exemplar.exemplar import Exemplar


def exemplar_writer(
    exemplar: Exemplar, path: Path, files: FileSet, named: bool = True
) -> Callable[[], list[Path]]:
    """Checks at once. Called, it writes a file for each map, and `NAME_ignored` for the mask."""
    width, height = exemplar.period or exemplar.pixels.shape[:0:-1]
    to = Destination(path, width, height, files=files, named=named)
    writer = ImageWriter(to, maps_and_mask(exemplar), notices=named)
    parts = [exemplar.pixels]
    parts += [] if exemplar.ignored is None else [exemplar.ignored[None].float()]
    strips = zip(
        *(one[:, :height, :width].cpu().split(STRIP_ROWS, 1) for one in parts), strict=True
    )
    return lambda: writer.write_strips(np.concatenate([*map(as_floats, one)]) for one in strips)


def maps_and_mask(exemplar: Exemplar) -> tuple[Map, ...]:
    if exemplar.ignored is None:
        return exemplar.maps
    name = "ignored"
    while any(one.name.lower() == name for one in exemplar.maps):
        name += "_"
    return (*exemplar.maps, Map(name=name, channels=1, depth=8))
