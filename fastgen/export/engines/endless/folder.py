"""Writing the folder that an engine takes."""

import re
import unicodedata
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from fastgen.core.file_set import FileSet
from fastgen.draw.canvas.atlas import Picture
from fastgen.draw.canvas.corner_tiles import corner_tiles
from fastgen.draw.canvas.samples import Samples
from fastgen.draw.mosaic.renderer import MosaicRenderer
from fastgen.errors import SettingsError
from fastgen.export.engines.baked import BakedWriter
from fastgen.export.engines.endless import godot, hlsl, scripts
from fastgen.export.engines.endless.lookup import glsl
from fastgen.export.engines.endless.offsets import LARGEST_SIDE, offsets_picture
from fastgen.export.engines.endless.parts import Parts, Texts
from fastgen.export.engines.engines import ENGINES, EngineName, Host
from fastgen.export.model import ExportedModel
from fastgen.images.write import Destination, in_strips
from fastgen.model.mosaic.mosaic import Mosaic

ACCENTS = re.compile("(?<=[A-Za-z])[\u0300-\u036f]+")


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
    folder: Path, model: ExportedModel, host: Host, files: FileSet, progress: bool
) -> None:
    assert isinstance(model.source, Mosaic)
    wrapper, picture = WRAPPERS[host], Picture.of(model.source, model.maps)
    name, engine, (width, height) = identifier(folder), ENGINES[wrapper.packing], picture.size
    if max(width, height) > LARGEST_SIDE:
        raise SettingsError(
            f"this mosaic's photograph is {width}x{height}, and an engine's may have at most "
            f"{LARGEST_SIDE} px a side; fit it again with --resolution {LARGEST_SIDE}"
        )
    to = Destination(folder / f"{name}.png", int(width), int(height), files=files, named=False)
    baked, offsets = BakedWriter(to, model.maps, engine), f"{engine.prefix}{name}_offsets.png"
    paths = zip(baked.files, baked.paths, strict=True)
    maps = {packed.slot: path.name for packed, path in paths if packed.slot}
    parts = Parts(folder, name, maps, offsets, baked.files[0].map.has_alpha)
    for file_name in (offsets, *wrapper.files(parts)):  # their names need no lookup, which is slow
        files.check(folder / file_name, named=False)
    tiles = corner_tiles(Samples(model.source, MosaicRenderer(model.source, model.maps)), progress)
    white, cells = np.float32(np.iinfo(picture.pixels.dtype).max), offsets_picture(tiles, picture)
    digest = sha256(picture.pixels.tobytes() + cells.tobytes()).hexdigest()
    parts = parts._replace(lookup=glsl(name, tiles, picture, wrapper.v_is_up), digest=digest)
    with files:
        baked.write_strips(strip / white for strip in in_strips(picture.pixels.transpose(2, 0, 1)))
        with files.open(folder / offsets) as file:
            Image.fromarray(cells[::-1] if wrapper.v_is_up else cells).save(file, "png")
        for file_name, text in wrapper.files(parts).items():
            files.write(folder / file_name, text.encode())


def identifier(folder: Path) -> str:
    """The folder's name, as every shading language and Blender's Python accept it. Latin letters
    lose their accents. Others become Punycode, so that different names stay different."""
    text = unicodedata.normalize("NFKD", folder.resolve().name)
    latin, _, code = ACCENTS.sub("", text).encode("punycode").decode().rpartition("-")
    name = "_".join(re.findall("[A-Za-z0-9]+", latin))
    prefix = "" if re.match("(?!(web)?gl(_|$))[A-Za-z]", name) else "mosaic"
    return "_".join(filter(None, (prefix, name, code)))
