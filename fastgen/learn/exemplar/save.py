"""Writing a prepared exemplar, for people to look at."""

import logging
from pathlib import Path

import numpy as np

from fastgen.core.files import is_among
from fastgen.images.encoders import STRIP_ROWS
from fastgen.images.maps import Map
from fastgen.images.write import Destination, ImageWriter, map_paths
from fastgen.learn.exemplar.compact import as_floats
from fastgen.learn.exemplar.exemplar import Exemplar

log = logging.getLogger("fastgen")


def save_exemplar(exemplar: Exemplar, path: Path, notices: bool = True) -> list[Path]:
    """A file for each map, and `NAME_ignored` for the mask. None replaces one of its sources."""
    width, height = exemplar.period or exemplar.pixels.shape[:0:-1]
    parts = [
        exemplar.pixels,
        *([] if exemplar.ignored is None else [exemplar.ignored[None].float()]),
    ]
    parts = [part[:, :height, :width] for part in parts]
    strips = zip(*(part.cpu().split(STRIP_ROWS, 1) for part in parts), strict=True)
    to = Destination(path, width, height, sources=exemplar.sources)
    writer = ImageWriter(to, _maps_and_mask(exemplar), notices=notices)
    return writer.write_strips(np.concatenate([*map(as_floats, strip)]) for strip in strips)


def replace_saved(exemplar: Exemplar, path: Path) -> None:
    """Save it in place of an earlier one's files, unless those may be its own sources."""
    if any(is_among(one, exemplar.sources) for one in map_paths(path, _maps_and_mask(exemplar))):
        log.info("%s is a copy of what this run reads, so it is left as it is.", path)
        return
    for earlier in path.parent.glob(f"{path.stem}_*.png"):
        if not is_among(earlier, exemplar.sources):
            earlier.unlink()
    save_exemplar(exemplar, path, notices=False)


def _maps_and_mask(exemplar: Exemplar) -> tuple[Map, ...]:
    if exemplar.ignored is None:
        return exemplar.maps
    name = "ignored"
    while any(one.name.lower() == name for one in exemplar.maps):
        name += "_"
    return (*exemplar.maps, Map(name=name, channels=1, depth=8))
