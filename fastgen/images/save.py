"""Writing a prepared exemplar, for people to look at."""

import logging
from pathlib import Path

import torch

from fastgen.files import is_among
from fastgen.images.encoders import STRIP_ROWS
from fastgen.images.exemplar import Exemplar
from fastgen.images.maps import Map
from fastgen.images.write import ImageWriter, map_paths
from fastgen.run_folder import RunFolder

log = logging.getLogger("fastgen")


def save_exemplar(exemplar: Exemplar, path: Path, notices: bool = True) -> list[Path]:
    """A file for each map, and `NAME_ignored` for the mask. None replaces one of its sources."""
    height, width = exemplar.pixels.shape[1:]
    parts = [exemplar.pixels, *([] if exemplar.ignored is None else [exemplar.ignored[None]])]
    strips = zip(*(part.split(STRIP_ROWS, dim=1) for part in parts), strict=True)
    maps = _maps_and_mask(exemplar)
    writer = ImageWriter(path, width, height, maps, sources=exemplar.sources, notices=notices)
    return writer.write_strips(torch.cat(strip) for strip in strips)


def save_with_run(exemplar: Exemplar, folder: RunFolder) -> None:
    """Into `folder.exemplar`, in place of an earlier run's, unless those may be its own sources."""
    paths = map_paths(folder.exemplar, _maps_and_mask(exemplar))
    if any(is_among(path, exemplar.sources) for path in paths):
        log.info("%s is a copy of what this run reads, so it is left as it is.", folder.exemplar)
        return
    for path in folder.exemplar.parent.glob(f"{folder.exemplar.stem}_*.png"):
        if not is_among(path, exemplar.sources):
            path.unlink()
    save_exemplar(exemplar, folder.exemplar, notices=False)


def _maps_and_mask(exemplar: Exemplar) -> tuple[Map, ...]:
    if exemplar.ignored is None:
        return exemplar.maps
    name = "ignored"
    while any(one.name.lower() == name for one in exemplar.maps):
        name += "_"
    return (*exemplar.maps, Map(name=name, channels=1, depth=8))
