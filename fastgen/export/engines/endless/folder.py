"""Writing the folder that an engine takes."""

import io
import re
import unicodedata
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from fastgen.core.files import check_not_source, check_writable, write_atomically
from fastgen.draw.canvas.atlas import Picture
from fastgen.draw.canvas.corner_tiles import corner_tiles
from fastgen.draw.canvas.samples import Samples
from fastgen.draw.mosaic.renderer import MosaicRenderer
from fastgen.errors import FileError, SettingsError
from fastgen.export.engines.baked import BakedWriter
from fastgen.export.engines.endless import godot, hlsl, scripts
from fastgen.export.engines.endless.lookup import glsl
from fastgen.export.engines.endless.offsets import LARGEST_SIDE, offsets_picture
from fastgen.export.engines.endless.parts import NOTES, Parts, Texts
from fastgen.export.engines.engines import ENGINES, EngineName, Host
from fastgen.export.model import ExportedModel
from fastgen.images.write import Destination, in_strips
from fastgen.model.mosaic.mosaic import Mosaic


class Wrapper(NamedTuple):
    """With `v_is_up`, the engine counts a picture's rows from the bottom."""

    packing: EngineName
    v_is_up: bool
    files: Callable[[Parts], Texts]


WRAPPERS: dict[Host, Wrapper] = {
    "godot": Wrapper("godot", False, godot.files),
    "unity": Wrapper("unity", True, hlsl.unity_files),
    "unreal": Wrapper("unreal", False, hlsl.unreal_files),
    "blender": Wrapper("gltf", True, scripts.blender_files),
    "three": Wrapper("gltf", True, scripts.three_files),
}


def write_folder(
    folder: Path, model: ExportedModel, host: Host, sources: Collection[str], progress: bool
) -> None:
    assert isinstance(model.source, Mosaic)
    wrapper, picture = WRAPPERS[host], Picture.of(model.source, model.maps)
    name, engine, (width, height) = identifier(folder), ENGINES[wrapper.packing], picture.size
    if max(width, height) > LARGEST_SIDE:
        raise SettingsError(
            f"this mosaic's photograph is {width}x{height}, and an engine's may have at most "
            f"{LARGEST_SIDE} px a side; fit it again with --resolution {LARGEST_SIDE}"
        )
    _check_folder(folder, name)
    to = Destination(folder / f"{name}.png", int(width), int(height), sources=sources)
    baked, offsets = BakedWriter(to, model.maps, engine), f"{engine.prefix}{name}_offsets.png"
    check_not_source(folder / offsets, sources)
    tiles = corner_tiles(Samples(model.source, MosaicRenderer(model.source, model.maps)), progress)
    white = np.float32(np.iinfo(picture.pixels.dtype).max)
    baked.write_strips(strip / white for strip in in_strips(picture.pixels.transpose(2, 0, 1)))
    cells, file = offsets_picture(tiles, picture), io.BytesIO()
    Image.fromarray(cells[::-1] if wrapper.v_is_up else cells).save(file, "png")
    write_atomically(folder / offsets, file.getvalue())
    paths = zip(baked.files, baked.paths, strict=True)
    maps = {packed.slot: path.name for packed, path in paths if packed.slot}
    lookup = glsl(name, tiles, picture, wrapper.v_is_up)
    parts = Parts(name, lookup, maps, offsets, baked.files[0].map.has_alpha)
    for file_name, text in wrapper.files(parts).items():
        write_atomically(folder / file_name, text.encode())


def identifier(folder: Path) -> str:
    """The folder's name, as every shading language and Blender's Python accept it."""
    plain = unicodedata.normalize("NFKD", folder.resolve().name).encode("ascii", "ignore").decode()
    name = "_".join(re.findall("[A-Za-z0-9]+", plain))
    return name if re.match("(?!(web)?gl(_|$))[A-Za-z]", name) else f"mosaic_{name}".rstrip("_")


def _check_folder(folder: Path, name: str) -> None:
    if folder.is_file():
        raise FileError(f"{folder} is a file; name a folder for the engine's files")
    notes = folder / NOTES
    if notes.is_file() and not notes.read_bytes().startswith(f"# {name}, for ".encode()):
        raise FileError(
            f"{folder} has a {NOTES} of its own, which would be lost; name a new folder"
        )
    check_writable(notes)
