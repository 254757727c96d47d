"""`fastgen.maps`."""

from dataclasses import replace
from pathlib import Path
from typing import Unpack, cast

from fastgen.api.inputs import Inputs, Reading
from fastgen.api.photograph import read_photograph, shown
from fastgen.core.files import PathLike
from fastgen.export.pictures import PictureWriter, WriteOptions
from fastgen.images.read import ImageSource
from fastgen.model.windows import Window


class _Options(Reading, WriteOptions, total=False): ...


def maps(photograph: ImageSource, output: PathLike, **options: Unpack[_Options]) -> list[Path]:
    """Write the photograph, and beside it the normals, height, roughness and occlusion that it
    lacks. `relief` multiplies the slopes. Returns the files' paths.

    The picture is read as by `train`, and written as by `Texture.write`.
    """
    inputs = replace(Inputs.among(photograph, options), derive_maps=True)
    read = shown(read_photograph(inputs, output)).fit_for(output, options.get("engine"))
    picture, sources, tags = read
    whole, writing = Window.at(0, 0, *picture.size.tolist()), cast(WriteOptions, options)
    writer = PictureWriter(Path(output), whole, picture.maps, sources, True, tags, **writing)
    return writer.write(lambda window: picture.floats(*window.within(whole)), progress=False)
