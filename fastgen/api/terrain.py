"""`fastgen.terrain`."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fastgen.api.photograph import Read
from fastgen.core.file_set import FileSet
from fastgen.core.files import PathLike
from fastgen.errors import SettingsError
from fastgen.export.engines.endless.folder import Terrain, write_terrain
from fastgen.export.engines.engines import LARGEST_SIDE, Host
from fastgen.export.write import check_for
from fastgen.images.painted import read_painted
from fastgen.images.read import ImageSource
from fastgen.images.write import quantise
from fastgen.learn.maps.derive import KINDS
from fastgen.texture import Texture, load


def terrain(
    models: Sequence[PathLike | Texture],
    output: PathLike,
    *,
    engine: Host,
    splat: ImageSource | None = None,
    force: bool = False,
    progress: bool = True,
) -> None:
    """Write a folder with one material in which up to four mosaics meet, by their heights. Maps
    that they lack are derived. In the `splat` map they are red, green, blue and black, and what
    is transparent is the first."""
    if isinstance(models, str | os.PathLike | Texture) or not 1 <= len(models) <= 4:
        raise SettingsError("a terrain takes a list of one to four mosaics")
    if engine in (None, "blender"):
        raise SettingsError("a terrain is --for godot, unity, unreal or three")
    textures = [one if isinstance(one, Texture) else load(one) for one in models]
    check_for(engine, Path(output), *(one._exported() for one in textures))
    inputs, shares = [file for one in textures for file in one._inputs], None
    names = [one._manifest.provenance.exemplar for one in textures]
    for texture, name in zip(textures, names, strict=True):
        texture._check_mosaic(f"the layer {name!r}")
    if splat is not None:
        if max((painted := read_painted(splat)).colours.shape) > LARGEST_SIDE:
            raise SettingsError(f"a splat map may have at most {LARGEST_SIDE} px a side")
        shares = quantise(painted.on(np.eye(3)[0]).transpose(2, 0, 1))
        inputs += painted.sources
    whole = [Read(one._samples.atlas.pictures[0], ()).derived(KINDS) for one in textures]
    layers = [(a._samples, b.picture, b.heights()) for a, b in zip(textures, whole, strict=True)]
    write_terrain(
        Path(output), Terrain(layers, shares, names), engine, FileSet(inputs, force), progress
    )
