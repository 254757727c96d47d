"""`fastgen.maps`."""

from dataclasses import replace
from pathlib import Path
from typing import Unpack, cast

from fastgen.api.inputs import Inputs, Reading
from fastgen.api.photograph import read_photograph, shown
from fastgen.core.allocator import release_freed_memory
from fastgen.core.files import PathLike
from fastgen.export.pictures import WriteOptions
from fastgen.images.read import ImageSource
from fastgen.learn.maps.derive import KINDS


class _Options(Reading, WriteOptions, total=False): ...


def maps(photograph: ImageSource, output: PathLike, **options: Unpack[_Options]) -> list[Path]:
    """Write the photograph, and beside it the normals, height, roughness and occlusion that it
    lacks. `relief` multiplies the slopes. Returns the files' paths.

    The picture is read as by `train`, and written as by `Texture.write`.
    """
    inputs = Inputs.among(photograph, options)
    relief = replace(inputs, derive_maps=True).recipe(model="mosaic").exemplar.relief
    # Derived from whole numbers, which take a quarter of the memory.
    read = shown(read_photograph(replace(inputs, derive_maps=None, relief=None), output))
    read = read.fit_for(output, options.get("engine")).derived(KINDS, relief)
    release_freed_memory()
    picture, writing = read.picture, cast(WriteOptions, options)
    return read.write(output, lambda *_: picture, picture.size, 0, False, **writing)
