"""Writing the folder that an engine takes."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from fastgen.core.file_set import FileSet
from fastgen.draw.canvas.atlas import Floats, Picture
from fastgen.draw.canvas.corner_tiles import corner_tiles
from fastgen.draw.canvas.layers import rises
from fastgen.draw.canvas.samples import Samples
from fastgen.draw.mosaic.renderer import MosaicRenderer
from fastgen.export.engines.baked import BakedWriter
from fastgen.export.engines.endless import godot, hlsl, scripts
from fastgen.export.engines.endless.lookup import glsl, template
from fastgen.export.engines.endless.offsets import offsets_picture
from fastgen.export.engines.endless.parts import NOTES, NUMBERS, Parts, Texts
from fastgen.export.engines.endless.terrain import first_splat, layer_maps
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


class Terrain(NamedTuple):
    """For each layer, its mosaic, that picture with all maps, and its heights. `splat` holds
    bytes (H, W, 3)."""

    layers: Sequence[tuple[Samples, Picture, Floats]]
    splat: NDArray[Any] | None
    names: Sequence[str]


def write_folder(
    folder: Path, model: ExportedModel, host: Host, files: FileSet, progress: bool
) -> None:
    assert isinstance(model.source, Mosaic)
    wrapper, picture = WRAPPERS[host], Picture.of(model.source, model.maps)
    name, engine, (width, height) = identifier(folder), ENGINES[wrapper.packing], picture.size
    to = Destination(folder / f"{name}.png", int(width), int(height), files=files, named=False)
    baked = BakedWriter(to, model.maps, engine)
    paths = zip(baked.files, baked.paths, strict=True)
    pictures = {str(packed.slot): path.name for packed, path in paths if packed.slot}
    pictures["offsets"] = f"{engine.prefix}{name}_offsets.png"
    parts = Parts(folder, name, pictures, wrapper.v_is_up, 0, baked.files[0].map.has_alpha)
    samples = Samples(model.source, MosaicRenderer(model.source, model.maps))
    white = np.float32(np.iinfo(picture.pixels.dtype).max)
    with files:
        _write(parts, wrapper, [samples], {}, files, progress)
        baked.write_strips(strip / white for strip in in_strips(picture.pixels.transpose(2, 0, 1)))


def write_terrain(
    folder: Path, terrain: Terrain, host: Host, files: FileSet, progress: bool
) -> None:
    """A splat map that is there already is kept, unless another is given."""
    wrapper, name, maps = WRAPPERS[host], identifier(folder), dict[str, Any]()
    every, pictures, heights = zip(*terrain.layers, strict=True)
    numbers, prefix = NUMBERS[: len(every)], ENGINES[wrapper.packing].prefix
    keys = [kind + number for number in numbers for kind in ("colour", "relief", "offsets")]
    names = {key: f"{prefix}{name}_{key}.png" for key in (*keys, "splat")}
    risen = rises([one.description for one in every], heights)
    for number, picture, rise in zip(numbers, pictures, risen, strict=True):
        maps |= {kind + number: pixels for kind, pixels in layer_maps(picture, rise).items()}
    if terrain.splat is not None or not (folder / names["splat"]).exists():
        maps["splat"] = first_splat(len(every)) if terrain.splat is None else terrain.splat
    with files:
        parts = Parts(folder, name, names, wrapper.v_is_up, len(every))
        # As a block of code, since a name may hold any markup.
        paints = zip(("red", "green", "blue", "black"), terrain.names, strict=False)
        layers = "\n".join(f"{paint}: {layer!r}" for paint, layer in paints)
        notes = template("terrain.md", splat=names["splat"], layers=layers)
        _write(parts, wrapper, every, maps, files, progress, notes)


def _write(
    parts: Parts,
    wrapper: Wrapper,
    every: Sequence[Samples],
    maps: dict[str, NDArray[Any]],
    files: FileSet,
    progress: bool,
    notes: str = "",
) -> None:
    """The texts, each layer's offsets, and these further `maps` and `notes`."""
    keys = [*maps, *(f"offsets{number}" for number in parts.numbers)]
    for file_name in (*map(parts.pictures.__getitem__, keys), *wrapper.files(parts)):
        files.check(parts.folder / file_name, named=False)  # before the lookup, which is slow
    digest, lookups = sha256(), []
    for number, samples in zip(parts.numbers, every, strict=True):
        tiles, picture = corner_tiles(samples, progress), samples.atlas.pictures[0]
        cells = offsets_picture(tiles, picture)
        digest.update(picture.pixels.tobytes() + cells.tobytes())
        maps[f"offsets{number}"] = cells[::-1] if wrapper.v_is_up else cells
        lookups.append(glsl(parts.name + number, tiles, picture, wrapper.v_is_up))
    for key, pixels in maps.items():
        with files.open(parts.folder / parts.pictures[key]) as file:
            Image.fromarray(pixels).save(file, "png", compress_level=3)
    texts = wrapper.files(parts._replace(lookup="\n".join(lookups), digest=digest.hexdigest()))
    texts[NOTES] += notes
    for file_name, text in texts.items():
        files.write(parts.folder / file_name, text.encode())


def identifier(folder: Path) -> str:
    """The folder's name, as every shading language and Blender's Python accept it. Latin letters
    lose their accents. Others become Punycode, so that different names stay different."""
    text = unicodedata.normalize("NFKD", folder.resolve().name)
    latin, _, code = ACCENTS.sub("", text).encode("punycode").decode().rpartition("-")
    name = "_".join(re.findall("[A-Za-z0-9]+", latin))
    prefix = "" if re.match("(?!(web)?gl(_|$))[A-Za-z]", name) else "mosaic"
    return "_".join(filter(None, (prefix, name, code)))
