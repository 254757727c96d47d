"""`fastgen.prepare`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

from fastgen.api.inputs import Inputs, Reading
from fastgen.core.file_set import FileSet
from fastgen.core.files import PathLike, paths_among
from fastgen.images.read import ImageSource
from fastgen.learn.exemplar.save import exemplar_writer


def prepare(
    exemplar: ImageSource,
    output: PathLike,
    *,
    model: str | None = None,
    config: PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    force: bool = False,
    **reading: Unpack[Reading],
) -> list[Path]:
    """Write what `train` would learn from, given the same arguments. Returns the files' paths.

    Further maps go beside `output`, and so does the mask, as `NAME_ignored`.
    """
    inputs = Inputs(exemplar, **reading)
    recipe = inputs.recipe(config, settings, model=model)
    read = inputs.read(recipe, Path(output))
    return exemplar_writer(
        read, Path(output), FileSet([*read.sources, *paths_among(config)], force)
    )()
