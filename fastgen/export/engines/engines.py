"""What each engine asks of a material's files. docs/engines.md says how to import them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal, NamedTuple, get_args

from fastgen.errors import SettingsError
from fastgen.images.maps import Convention

EngineName = Literal["gltf", "godot", "unity", "unreal"]
# Where a model can run.
Host = Literal["godot", "unity", "unreal", "blender", "three"]
Slot = Literal["colour", "normal", "surface", "height", "emission"]
# Map kinds, as `images.names` has them, and the one channel that no model holds.
Quantity = Literal["ao", "roughness", "gloss", "metallic", "detail_mask"]

LARGEST_SIDE = 2**12  # of an endless material's photograph
COLOUR_SLOTS: tuple[Slot, ...] = ("colour", "emission")
ORM: tuple[Quantity, ...] = ("ao", "roughness", "metallic")


class Engine(NamedTuple):
    """`surface` lists the packed file's channels. `names` end the file names, and `prefix` begins
    them. `formats` are those that it imports."""

    title: str
    normals: Convention
    surface: tuple[Quantity, ...]
    names: Mapping[Slot, str]
    formats: tuple[str, ...]
    prefix: str = ""


def _names(*names: str) -> dict[Slot, str]:
    return dict(zip(get_args(Slot), names, strict=True))


_EVERYWHERE = (".png", ".jpg", ".jpeg")
_IN_EDITORS = (*_EVERYWHERE, ".tga", ".exr", ".dds")
ENGINES: dict[EngineName, Engine] = {
    "gltf": Engine(
        "glTF",
        "gl",
        ORM,
        _names("baseColor", "normal", "occlusionRoughnessMetallic", "height", "emissive"),
        _EVERYWHERE,
    ),
    "godot": Engine(
        "Godot",
        "gl",
        ORM,
        _names("albedo", "normal", "orm", "height", "emission"),
        (*_IN_EDITORS, ".webp"),
    ),
    "unity": Engine(
        "Unity",
        "gl",
        ("metallic", "ao", "detail_mask", "gloss"),
        _names("BaseMap", "NormalMap", "MaskMap", "HeightMap", "EmissionMap"),
        (*_IN_EDITORS, ".tif", ".tiff"),
    ),
    "unreal": Engine(
        "Unreal",
        "dx",
        ORM,
        _names("BaseColor", "Normal", "ORM", "Height", "Emissive"),
        (*_IN_EDITORS, ".tif", ".tiff"),
        prefix="T_",
    ),
}


def is_glb(path: Path) -> bool:
    return path.suffix.lower() == ".glb"


def engine_for(path: Path, name: EngineName | None, normals: Convention | None) -> Engine | None:
    """The engine that `path` is written for, if any, once the request is found to suit it."""
    if name not in (None, *ENGINES):
        raise SettingsError(f"engine must be one of {', '.join(ENGINES)}, not {name!r}")
    if path.suffix.lower() == ".gltf":
        raise SettingsError(f"glTF is written as one binary file; end {path} in .glb")
    if is_glb(path) and name not in (None, "gltf"):
        raise SettingsError(f"a .glb is always packed for gltf; for {name}, end {path} in .png")
    if not (name or is_glb(path)):
        return None
    engine = ENGINES[name or "gltf"]
    if normals not in (None, engine.normals):
        raise SettingsError(f"{engine.title} takes {engine.normals} normals; leave normals out")
    if not is_glb(path) and path.suffix.lower() not in engine.formats:
        raise SettingsError(f"for {engine.title}, end {path} in {', '.join(engine.formats)}")
    return engine
