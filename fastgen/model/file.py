"""The model file: folded weights in a .safetensors file, described by JSON in its metadata."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import safetensors.numpy
from isal import isal_zlib
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, JsonValue, PositiveInt

from fastgen.core import migrations
from fastgen.core.file_set import FileSet
from fastgen.core.files import as_text
from fastgen.core.settings import Settings, without_folders
from fastgen.errors import FileError, reason
from fastgen.images.maps import MAX_MAPS, Map
from fastgen.model.blueprint import Blueprint
from fastgen.model.lattice import Lattice
from fastgen.model.mosaic.mosaic import MAX_BYTES, Mosaic
from fastgen.model.mosaic.spec import MosaicSpec
from fastgen.model.network import Network

FORMAT_VERSION = 4
VERSION_KEY, MANIFEST_KEY, CHECKSUM_KEY = "fastgen_format", "fastgen", "fastgen_crc32"
MAX_FILE_BYTES = MAX_BYTES + 2**27  # a mosaic's pixels, should they not compress, and its tables
MAX_LAYERS = 128
TYPES = "F32", "I8", "U8"

# Any other architecture is `custom`: its layers say all that is needed to draw.
ModelKind = Literal["ulyanov", "johnson", "sgan", "flow", "custom", "mosaic"]


class Provenance(Settings):
    """How a model came about. None of it affects the pictures. `size` is the exemplar's."""

    exemplar: str
    exemplar_digest: str
    steps: int = Field(ge=0)
    planned_steps: int = Field(ge=0)
    seconds: float = Field(ge=0)
    recipe: Annotated[dict[str, JsonValue], AfterValidator(without_folders)]
    sources: tuple[str, ...] = ()
    size: tuple[PositiveInt, PositiveInt] | None = None


class Manifest(Settings):
    """A network has `layers`, and a mosaic has `mosaic`. `format` is its file's."""

    format: int = Field(default=FORMAT_VERSION, exclude=True)
    model: ModelKind
    layers: Blueprint = Field(default=(), max_length=MAX_LAYERS)
    mosaic: MosaicSpec | None = None
    maps: tuple[Map, ...] = Field(min_length=1, max_length=MAX_MAPS)
    lattice: Lattice | None
    provenance: Provenance


def write_model(path: Path, source: Network | Mosaic, manifest: Manifest, files: FileSet) -> None:
    arrays = {name: np.ascontiguousarray(value) for name, value in source.stored().items()}
    metadata = {
        VERSION_KEY: str(FORMAT_VERSION),
        MANIFEST_KEY: json.dumps(manifest.model_dump(by_alias=True)),
    }
    metadata[CHECKSUM_KEY] = _checksum(metadata, arrays)
    content = safetensors.numpy.save(arrays, metadata)
    if len(content) > MAX_FILE_BYTES:
        raise FileError(
            f"cannot write {path}: it would be over the limit of {MAX_FILE_BYTES >> 20} MB; "
            "choose a lower --resolution"
        )
    files.write(path, content)


def read_model(path: Path) -> tuple[Network | Mosaic, Manifest]:
    with _opened(path) as file:
        manifest, names = _manifest(file.metadata() or {}), file.keys()
        if odd := [name for name in names if file.get_slice(name).get_dtype() not in TYPES]:
            raise ValueError(f"{odd[0]!r} has the wrong type")
        # Copied, so that the model outlives its file being replaced.
        arrays = {name: file.get_tensor(name).copy() for name in names}
        if manifest.format < 4:
            arrays, whole = migrations.arrays(arrays), migrations.is_whole(arrays)
        else:
            whole = file.metadata().get(CHECKSUM_KEY) == _checksum(file.metadata(), arrays)
        if not whole:
            raise ValueError("it is damaged; copy or download it again")
        maps, lattice = manifest.maps, manifest.lattice
        if manifest.mosaic:
            return Mosaic.from_stored(arrays, manifest.mosaic, maps, lattice), manifest
        network = Network(manifest.layers, arrays, lattice)
        network.check(maps)
        return network, manifest


def _checksum(metadata: dict[str, str], arrays: dict[str, NDArray[Any]]) -> str:
    crc = isal_zlib.crc32(metadata[MANIFEST_KEY].encode())
    for name in sorted(arrays):
        crc = isal_zlib.crc32(arrays[name].data, crc)
    return f"{crc:08x}"


def read_manifest(path: Path) -> Manifest:
    with _opened(path) as file:
        return _manifest(file.metadata() or {})


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Whatever goes wrong in the block becomes one `FileError`."""
    try:
        with path.open("rb") as raw:  # for the system's own words on a missing file or a folder
            if raw.seek(0, 2) > MAX_FILE_BYTES:
                raise ValueError(f"it is over the limit of {MAX_FILE_BYTES >> 20} MB")
            # safetensors takes only UTF-8 names, and only POSIX has others.
            name = path if as_text(str(path)) == str(path) else f"/dev/fd/{raw.fileno()}"
            raw.seek(0)
            with safetensors.safe_open(name, "np") as file:
                yield file
        return
    except safetensors.SafetensorError:
        cause = "it is truncated, or not a .safetensors file; `train` makes one of a picture"
    except (OSError, ValueError, RecursionError) as error:
        cause = reason(error)
    raise FileError(f"cannot read model {path}: {cause}")


def check_version(version: object, supported: int) -> None:
    if not (str(version).isdecimal() and len(str(version)) < 9 and int(str(version)) >= 1):
        raise ValueError("it was not written by fastgen")
    if int(str(version)) > supported:
        raise ValueError(f"it has format {version}, newer than {supported}; upgrade fastgen")


def _manifest(metadata: dict[str, str]) -> Manifest:
    check_version(metadata.get(VERSION_KEY), FORMAT_VERSION)
    try:
        values = json.loads(metadata.get(MANIFEST_KEY, ""))
        if int(metadata[VERSION_KEY]) < 4 and isinstance(values, dict):
            values["layers"] = migrations.layers(values.get("layers", []))
        return Manifest.parse(values).model_copy(update={"format": int(metadata[VERSION_KEY])})
    except ValueError as error:
        raise ValueError(f"its metadata is damaged ({reason(error)})") from None
