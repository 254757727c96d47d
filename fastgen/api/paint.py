"""`fastgen.paint`."""

import logging
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
from PIL import ImageColor

from fastgen.api.canvas import Output, Size, read_source, size_of, with_maps
from fastgen.core.files import PathLike
from fastgen.draw.canvas.atlas import Floats
from fastgen.draw.canvas.guides import as_painted, check_explained, mixtures, paints_of, sampled
from fastgen.draw.canvas.layers import Layers
from fastgen.draw.canvas.steering import steered
from fastgen.errors import SettingsError
from fastgen.export.engines.engines import EngineName
from fastgen.images.conform import common_maps
from fastgen.images.maps import Convention
from fastgen.images.read import ImageSource, describe, read_levels

log = logging.getLogger("fastgen")


def paint(
    guide: ImageSource,
    output: PathLike,
    *,
    use: Mapping[str, ImageSource] | None = None,
    source: ImageSource | None = None,
    labels: ImageSource | None = None,
    maps: Mapping[str, ImageSource] | None = None,
    size: Size | None = None,
    seed: int = 0,
    depth: int | None = None,
    normals: Convention | None = None,
    engine: EngineName | None = None,
    force: bool = False,
    progress: bool = True,
) -> list[Path]:
    """Lay texture where a guide's colours say, at its size or at `size`. Returns the files' paths.

    `use` gives a photograph, a material or a mosaic for each colour, such as "red" or "#0000ff".
    Or one `source`, with any further `maps`, gives each colour the parts that are most like it, or
    that have it in the picture `labels`. The result is written as by `Texture.write`.
    """
    to = Output(output, seed, depth, normals, engine, force, progress)
    if bool(use) == (source is not None):
        raise SettingsError("give either --use for each colour of the guide, or one picture --from")
    if use and (labels is not None or maps):
        raise SettingsError("labels and maps go with --from; to --use a material, name its folder")
    colours, sources = _read_colours(guide)
    whole = size_of(size, colours.shape[1::-1])
    if source is not None:
        marks, more = (None, ()) if labels is None else _read_colours(labels)
        picture, own = read_source(source, output, maps)
        return to.write(
            partial(steered, picture, colours, marks, whole),
            whole,
            picture.maps,
            sources + more + own,
        )
    assert use
    paints = _paints(list(use), colours)
    read = [read_source(one, output) for one in use.values()]
    names = (f"{describe(one)} for {colour}" for colour, one in use.items())
    common = common_maps({name: one.picture.maps for name, one in zip(names, read, strict=True)})
    pictures = [with_maps(one.picture, common) for one in read]
    sources += sum((one.sources for one in read), ())
    return to.write(partial(Layers, pictures, colours, paints, whole), whole, common, sources)


def _read_colours(source: ImageSource) -> tuple[Floats, tuple[str, ...]]:
    """RGB (H, W, 3) as it looks on white, and the identity of any file."""
    levels = read_levels(source, colour=True)
    levels.check_range()
    colours = levels.pixels(lambda channel: channel).transpose(1, 2, 0)
    if levels.alpha is not None:
        colours = 1 + (colours[..., :-1] - 1) * colours[..., -1:]
    return np.broadcast_to(colours, (*colours.shape[:2], 3)), (
        levels.identity,
    ) if levels.identity else ()


def _paints(names: list[str], guide: Floats) -> Floats:
    named: dict[tuple[int, ...], str] = {}
    for name in names:
        try:
            colour = ImageColor.getrgb(name)[:3]
        except (ValueError, TypeError):
            raise SettingsError(
                f"unknown colour {name!r}; give one such as red or '#0000ff'"
            ) from None
        if named.setdefault(colour, name) != name:
            raise SettingsError(f"{named[colour]} and {name} are the same colour")
    paints = as_painted((np.array(list(named)) / 255).astype(np.float32), paints_of(guide))
    check_explained(guide, paints)
    for name, share in zip(names, mixtures(sampled(guide), paints)[0].max((0, 1)), strict=True):
        if share < 0.5:
            log.warning("the guide has no %s", name)
    return paints
