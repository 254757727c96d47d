"""`fastgen.tile`."""

from functools import partial
from pathlib import Path
from typing import Literal, Unpack, cast

from fastgen.api.inputs import Inputs, Reading
from fastgen.api.photograph import CanvasOptions, read_photograph, surveyed, with_erased
from fastgen.core.files import PathLike
from fastgen.draw.canvas.tiling import fitted, tiled
from fastgen.errors import SettingsError
from fastgen.export.engines.engines import is_glb
from fastgen.images.read import ImageSource
from fastgen.images.sizes import check_tile_axis
from fastgen.learn.exemplar.exemplar import point_out_uneven_light


class _Options(Reading, CanvasOptions, total=False): ...


def tile(
    photograph: ImageSource,
    output: PathLike,
    *,
    tile_axis: Literal["x", "y"] | None = None,
    **options: Unpack[_Options],
) -> list[Path]:
    """Write the photograph so that its opposite edges meet, and return the files' paths.

    It keeps its size. Only a band along the edges changes, and what the mask `ignore` marks. The
    picture is read as by `train`, and written as by `Texture.write`.
    """
    axes = check_tile_axis(tile_axis)
    if tile_axis and is_glb(Path(output)):
        raise SettingsError("a .glb tiles both ways; leave tile_axis out")
    inputs = Inputs.among(photograph, options)
    point_out_uneven_light(exemplar := read_photograph(inputs, output))
    read = surveyed(with_erased(exemplar), axes)
    read = read.fit_for(output, options.get("engine"))
    made = partial(tiled, fitted(read.picture, axes), read.picture.size, axes)
    return read.write(output, made, read.picture.size, **cast(CanvasOptions, options))
