"""`fastgen.fill`."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from fastgen.api.canvas import Output, Size, read_photograph, read_source, size_of, with_maps
from fastgen.api.inputs import Inputs
from fastgen.core.files import PathLike
from fastgen.draw.canvas.filling import filled, filled_from
from fastgen.errors import SettingsError
from fastgen.export.engines.engines import EngineName
from fastgen.images.conform import kinds_of
from fastgen.images.maps import Convention, Map
from fastgen.images.read import ImageSource
from fastgen.images.write import map_paths


def fill(
    photograph: ImageSource,
    output: PathLike,
    *,
    mask: ImageSource | None = None,
    size: Size | None = None,
    source: ImageSource | None = None,
    maps: Mapping[str, ImageSource] | None = None,
    material: bool = False,
    seed: int = 0,
    depth: int | None = None,
    normals: Convention | None = None,
    engine: EngineName | None = None,
    force: bool = False,
    progress: bool = True,
) -> list[Path]:
    """Replace what is white in `mask`, extend the photograph on all sides to `size`, or both.

    The new parts are pieces of the photograph, or of `source`: a mosaic, or another photograph.
    It is written as by `Texture.write`. Returns the files' paths.
    """
    to = Output(output, seed, depth, normals, engine, force, progress)
    if mask is None and size is None:
        raise SettingsError("there is nothing to fill; give a mask, a larger size, or both")
    other = None if source is None else read_source(source, output)
    if other and not (maps or material):
        maps = _maps_beside(photograph, other.picture.maps)
    picture, sources = read_photograph(
        Inputs(photograph, maps, material, ignore=mask), output, surveyed=not other
    )
    whole = size_of(size, picture.size.tolist())
    if (whole < picture.size).any():
        sizes = "{}x{} cannot hold the photograph's {}x{}".format(*whole, *picture.size)
        raise SettingsError(f"the size {sizes}; fill only extends")
    if not other:
        return to.write(partial(filled, [picture], whole), whole, picture.maps, sources)
    if lacking := set(kinds_of(picture.maps)) - set(kinds_of(other.picture.maps)):
        raise SettingsError(f"the source to fill from has no {min(lacking)} map")
    made = partial(filled_from, with_maps(other.picture, picture.maps), picture, whole)
    return to.write(made, whole, picture.maps, sources + other.sources)


def _maps_beside(sample: ImageSource, maps: tuple[Map, ...]) -> dict[str, ImageSource]:
    """The further maps that `sample` wrote beside this picture."""
    if not isinstance(sample, str | os.PathLike):
        return {}
    pairs = zip(maps[1:], map_paths(Path(sample), maps)[1:], strict=True)
    return {one.name: path for one, path in pairs if path.is_file()}
