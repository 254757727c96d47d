"""`fastgen.prepare`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fastgen.api.inputs import Corners, Inputs
from fastgen.core.file_set import FileSet
from fastgen.core.files import PathLike, paths_among
from fastgen.images.read import ImageSource
from fastgen.learn.exemplar.save import exemplar_writer
from fastgen.learn.exemplar.settings import Resolution


def prepare(
    exemplar: ImageSource,
    output: PathLike,
    *,
    model: str | None = None,
    config: PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    maps: Mapping[str, ImageSource] | None = None,
    material: bool = False,
    resolution: Resolution | None = None,
    corners: Corners | None = None,
    even_light: bool | None = None,
    ignore: ImageSource | None = None,
    force: bool = False,
) -> list[Path]:
    """Write what `train` would learn from, given the same arguments. Returns the files' paths.

    Further maps go beside `output`, and so does the mask, as `NAME_ignored`.
    """
    inputs = Inputs(exemplar, maps, material, resolution, corners, even_light, ignore)
    recipe = inputs.recipe(config, settings, model=model)
    read = inputs.read(recipe, Path(output))
    return exemplar_writer(
        read, Path(output), FileSet([*read.sources, *paths_among(config)], force)
    )()
