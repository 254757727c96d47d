"""`fastgen.paint`."""

import logging
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np
from PIL import ImageColor

from fastgen.api.photograph import CanvasOptions, Read, Source, read_source
from fastgen.core.files import PathLike
from fastgen.draw.canvas.atlas import Floats
from fastgen.draw.canvas.guides import (
    MOST_STRAYS,
    as_painted,
    check_explained,
    lacking,
    mixtures,
    paints_of,
    sampled,
)
from fastgen.draw.canvas.layers import Layers
from fastgen.draw.canvas.steering import steered
from fastgen.errors import SettingsError
from fastgen.export.engines.engines import is_glb
from fastgen.images.conform import common_maps
from fastgen.images.names import HEIGHT
from fastgen.images.painted import Painted, read_painted
from fastgen.images.read import ImageSource, Levels
from fastgen.images.sizes import Size, sides_of
from fastgen.learn.maps.derive import KINDS, kinds_held

# With one source, a guide's clear parts have the first of these that it lacks.
GROUNDS = np.array([[1, 1, 1], [0, 0, 0], [0.5, 0.5, 0.5]], np.float32)

log = logging.getLogger("fastgen")


def paint(
    guide: ImageSource,
    output: PathLike,
    *,
    use: Mapping[str, Source] | None = None,
    source: Source | None = None,
    labels: ImageSource | None = None,
    maps: Mapping[str, ImageSource] | None = None,
    size: Size | None = None,
    tile: bool = False,
    derive_maps: bool | None = None,
    relief: float | None = None,
    **options: Unpack[CanvasOptions],
) -> list[Path]:
    """Lay texture where a guide's colours say, at its size or at `size`. Returns the files' paths.

    `use` gives a photograph, a material or a model for each colour, such as "red" or "#0000ff".
    Or one `source`, with any further `maps`, gives each colour the parts that are most like it, or
    that have it in the picture `labels`. With `tile` the result's opposite edges meet. It is
    written as by `Texture.write`, with every map that any source has.
    """
    if bool(use) == (source is not None):
        raise SettingsError("give either --use for each colour of the guide, or one picture --from")
    if use and (labels is not None or maps):
        raise SettingsError("labels and maps go with --from; to --use a material, name its folder")
    painted = read_painted(guide)
    whole = np.array(sides_of(painted.colours.shape[1::-1] if size is None else size))
    reading = partial(read_source, output=output, derive_maps=derive_maps, relief=relief)
    tiles = (tile or is_glb(Path(output)),) * 2
    if source is not None:
        picture, own, _ = reading(source, maps=maps).in_profile(None)
        colours, marks = painted.on([*lacking(painted, GROUNDS), GROUNDS[0]][0]), None
        if labels is not None:
            shown = picture.pixels[..., : picture.maps[0].channels]
            photograph = Levels(shown, 8, "the source", None, white=np.iinfo(shown.dtype).max)
            marked = read_painted(labels, photograph)
            marks, own = _labels(marked, paints_of(colours)), own + marked.sources
        made = partial(steered, picture, colours, marks, whole, tiles)
        return Read(picture, painted.sources + own).write(output, made, whole, **options)
    assert use
    colours, paints = _paints(list(use), painted)
    read = [reading(one).in_profile(None) for one in use.values()]
    kinds = {*KINDS} & set().union(*(kinds_held(one.picture.maps) for one in read))
    # Heights decide the borders, but the result has them only if a source does.
    raised = [one.derived({*kinds, HEIGHT}) for one in read]
    read = raised if kinds else read
    held = common_maps(one.picture.maps for one in read)
    common = tuple(one for one in held if one.name != HEIGHT or HEIGHT in kinds)
    pictures = [one.with_maps(common).picture for one in read]
    every = Read(pictures[0], (*painted.sources, *(file for one in read for file in one.sources)))
    layers = partial(Layers, pictures, [*map(Read.heights, raised)], colours, paints, whole, tiles)
    return every.write(output, layers, whole, **options)


def _labels(labels: Painted, paints: Floats) -> Floats:
    """Their clear parts have the one paint that they lack, or are far from every colour."""
    missing = lacking(labels, paints)
    return labels.on(missing[0] if len(missing) == 1 else np.full(3, -1))


def _paints(names: list[str], painted: Painted) -> tuple[Floats, Floats]:
    """The guide's colours, and the paint among them that each name stands for."""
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
    wanted = (np.array(list(named)) / 255).astype(np.float32)
    missing = list(lacking(painted, wanted))
    missing = [one for one in missing if one.min() == 1] or missing  # white, if there is a choice
    if len(missing) != 1 and painted.cover is not None and painted.cover.mean() < 1 - MOST_STRAYS:
        raise SettingsError(
            f"{painted.name} has transparent parts; for them, give one --use, and no more, with a "
            "colour that it lacks"
        )
    guide = painted.on([*missing, GROUNDS[0]][0])
    paints = as_painted(wanted, paints_of(guide))
    check_explained(guide, paints)
    for name, share in zip(names, mixtures(sampled(guide), paints)[0].max((0, 1)), strict=True):
        if share < 0.5:
            log.warning("the guide has no %s", name)
    return guide, paints
