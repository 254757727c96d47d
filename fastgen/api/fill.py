"""`fastgen.fill`."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np

from fastgen.api.inputs import Inputs
from fastgen.api.photograph import (
    CanvasOptions,
    Read,
    Source,
    read_photograph,
    read_source,
    shown,
    surveyed,
    with_erased,
)
from fastgen.core.files import PathLike
from fastgen.draw.canvas.filling import filled, filled_from
from fastgen.errors import SettingsError
from fastgen.export.engines.engines import ENGINES
from fastgen.export.engines.packing import packed_for
from fastgen.images.conform import kinds_of
from fastgen.images.maps import COLOUR, Map
from fastgen.images.names import CONVENTIONS, kind_of, renamed_for
from fastgen.images.read import ImageSource
from fastgen.images.sizes import Size, sides_of


def fill(
    photograph: ImageSource,
    output: PathLike,
    *,
    mask: ImageSource | None = None,
    size: Size | None = None,
    source: Source | None = None,
    maps: Mapping[str, ImageSource] | None = None,
    material: bool = False,
    derive_maps: bool | None = None,
    relief: float | None = None,
    **options: Unpack[CanvasOptions],
) -> list[Path]:
    """Replace what `mask` marks, extend the photograph on all sides to `size`, or both. Without
    either, what is erased in the photograph is replaced.

    The new parts are pieces of the photograph, or of `source`: a model, or another photograph.
    It is written as by `Texture.write`. Returns the files' paths.
    """
    read_other = partial(read_source, output=output, derive_maps=derive_maps, relief=relief)
    other = None if source is None else read_other(source)
    if other and not (maps or material) and isinstance(photograph, str | os.PathLike):
        other, maps = _maps_beside(Path(photograph), other)
    inputs = Inputs(photograph, maps, material, ignore=mask, derive_maps=derive_maps, relief=relief)
    exemplar = with_erased(read_photograph(inputs, output), always=size is None)
    if mask is None and size is None and exemplar.ignored is None:
        raise SettingsError(
            "there is nothing to fill; give a mask or a larger size, or erase a hole"
        )
    own = exemplar.pixels.shape[2], exemplar.pixels.shape[1]
    whole = np.array(sides_of(own if size is None else size))
    if (whole < own).any():
        sizes = "{}x{} cannot hold the photograph's {}x{}".format(*whole, *own)
        raise SettingsError(f"the size {sizes}; fill only extends")
    read = shown(exemplar) if other else surveyed(exemplar, tuple(whole > own))
    picture, _, tags = read = read.fit_for(output, options.get("engine"))
    if not other:
        return read.write(output, partial(filled, [picture], whole), whole, **options)
    if lacking := set(kinds_of(picture.maps)) - set(kinds_of(other.picture.maps)):
        raise SettingsError(f"the source to fill from has no {min(lacking)} map")
    if other.tags.profile != tags.profile:  # by way of sRGB, since only one of them may be grey
        other = other.in_profile(None)
    other = other.with_maps(picture.maps).in_profile(tags.profile)
    made = partial(filled_from, other.picture, picture, whole)
    return read._replace(sources=read.sources + other.sources).write(output, made, whole, **options)


def _maps_beside(sample: Path, source: Read) -> tuple[Read, dict[str, ImageSource]]:
    """The further maps that lie beside a sample of `source`, and that source with the same maps."""

    def beside(stem: str, maps: tuple[Map, ...]) -> dict[str, ImageSource]:
        names = [renamed_for(one.name, green) for one in maps[1:] for green in CONVENTIONS.values()]
        return {name: at for name in names if (at := sample.with_stem(f"{stem}_{name}")).is_file()}

    (stem, _, ending), maps = sample.stem.rpartition("_"), source.picture.maps
    if (found := beside(sample.stem, maps)) or kind_of(ending) != COLOUR:
        return source, found
    found = beside(stem, maps)
    engine = next((one for one in ENGINES.values() if one.names["colour"] == ending), None)
    files = packed_for(engine, maps) if engine else []
    packed = tuple(file.map for file in files)
    if len(beside(stem, packed)) <= len(found):
        return source, found
    source = source.remade(lambda one: np.concatenate([file.of(one) for file in files]), packed)
    return source, beside(stem, packed)
