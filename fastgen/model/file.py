"""The model file: folded weights in a .safetensors file, described by JSON in its metadata."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, get_args

import safetensors
import safetensors.torch
import torch
from pydantic import Field, JsonValue
from torch import Tensor

from fastgen.core.files import write_atomically
from fastgen.core.settings import Settings
from fastgen.errors import FileError, reason
from fastgen.images.maps import MAX_MAPS, Map
from fastgen.learn.layers.generator import Generator
from fastgen.model.blueprint import LAYER_KINDS, Blueprint
from fastgen.model.guide import Guide
from fastgen.model.lattice import Lattice
from fastgen.model.lowering import lower
from fastgen.model.mosaic.mosaic import Mosaic
from fastgen.model.mosaic.spec import MosaicSpec
from fastgen.model.program import Program, windows
from fastgen.model.windows import Plane, Window

FORMAT_VERSION = 2
VERSION_KEY, MANIFEST_KEY = "fastgen_format", "fastgen"
MAX_FILE_BYTES = 2**29
MAX_LAYERS = 128
# In any one feature map, while drawing 256 x 256 pixels.
MAX_FLOATS = 2**27

# Any other architecture is `custom`: its layers say all that is needed to draw.
ModelKind = Literal["ulyanov", "johnson", "sgan", "custom", "mosaic"]


class Provenance(Settings):
    """How a model came about. None of it affects the pictures."""

    exemplar: str
    exemplar_digest: str
    steps: int = Field(ge=0)
    planned_steps: int = Field(ge=0)
    seconds: float = Field(ge=0)
    recipe: dict[str, JsonValue]
    sources: tuple[str, ...] = ()


class Manifest(Settings):
    """A network has `layers`, and a mosaic has `mosaic`. `format` is its file's."""

    format: int = Field(default=FORMAT_VERSION, exclude=True)
    model: ModelKind
    layers: Blueprint = Field(default=(), max_length=MAX_LAYERS)
    mosaic: MosaicSpec | None = None
    maps: tuple[Map, ...] = Field(min_length=1, max_length=MAX_MAPS)
    lattice: Lattice | None
    provenance: Provenance


def write_model(path: Path, generator: Generator | Mosaic, manifest: Manifest) -> None:
    state = generator.tensors() if isinstance(generator, Mosaic) else generator.state_dict()
    tensors = {name: value.cpu().contiguous() for name, value in state.items()}
    metadata = {VERSION_KEY: str(FORMAT_VERSION), MANIFEST_KEY: json.dumps(manifest.model_dump())}
    content = safetensors.torch.save(tensors, metadata)
    if len(content) > MAX_FILE_BYTES:
        raise FileError(
            f"cannot write {path}: it would be over the limit of {MAX_FILE_BYTES >> 20} MB; "
            "choose a lower --resolution"
        )
    write_atomically(path, content)


def read_model(path: Path) -> tuple[Generator | Mosaic, Manifest]:
    with _opened(path) as file:
        manifest, names = _manifest(file.metadata() or {}), file.keys()
        # Copied, so that the model outlives its file being replaced.
        tensors = {name: file.get_tensor(name).clone() for name in names}
        if not manifest.mosaic:
            return _generator(manifest, tensors), manifest
        return Mosaic.from_tensors(
            tensors, manifest.mosaic, manifest.maps, manifest.lattice
        ), manifest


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
        with safetensors.safe_open(path, "pt") as file:
            yield file
        return
    except safetensors.SafetensorError:
        cause = "it is truncated, or not a .safetensors file"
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
        if not (unknown := next(_unknown_kinds(values), None)):
            return Manifest.parse(values).model_copy(update={"format": int(metadata[VERSION_KEY])})
    except ValueError as error:
        raise ValueError(f"its metadata is damaged ({reason(error)})") from None
    raise ValueError(f"its kind {unknown!r:.40} is unknown to this version; upgrade fastgen")


def _unknown_kinds(values: object) -> Iterator[str]:
    """Of the model and of its layers, where they look like names that a later version gave."""
    if isinstance(values, dict):
        for key, known in (("model", get_args(ModelKind)), ("kind", LAYER_KINDS)):
            if isinstance(name := values.get(key), str) and name.isidentifier():
                yield from {name} - set(known)
        for inner in (values.get(key) for key in ("layers", "body", "branch")):
            for layer in inner if isinstance(inner, list) else ():
                yield from _unknown_kinds(layer)


def restore_guide(lattice: Lattice | None, tensors: dict[str, Tensor], prefix: str) -> Guide | None:
    """The guide whose tables stand under `prefix` in a state dict."""
    if lattice is None:
        return None
    if not {f"{prefix}pattern", f"{prefix}owner"} <= tensors.keys():
        raise ValueError("its lattice guide is missing")
    return Guide(lattice, tensors[f"{prefix}pattern"], tensors[f"{prefix}owner"])


def _generator(manifest: Manifest, tensors: dict[str, Tensor]) -> Generator:
    for name, value in tensors.items():
        if value.dtype != (torch.int8 if name == "guide.owner" else torch.float32):
            raise ValueError(f"{name!r} has the wrong type")
        if not value.isfinite().all():
            raise ValueError(f"{name!r} is not finite")
    guide = restore_guide(manifest.lattice, tensors, "guide.")
    with torch.device("meta"):  # nothing is allocated on the metadata's word alone
        generator = Generator(manifest.layers, guide)
    wanted = {name: value.shape for name, value in generator.state_dict().items()}
    folded = all(conv.spec.norm == "none" for conv in generator.convs)
    if not folded or wanted != {name: value.shape for name, value in tensors.items()}:
        raise ValueError("its weights do not fit the layers in its metadata")
    if not generator.convs or generator.channels != sum(one.channels for one in manifest.maps):
        raise ValueError("its layers do not draw the maps in its metadata")
    generator.load_state_dict(tensors, assign=True)
    _check_memory(lower(generator, manifest.maps))
    return generator.eval().requires_grad_(False)


def _check_memory(program: Program) -> None:
    needed = windows(program, {program[-1]: Window.at(0, 0, 256, 256)}, Plane((0,)))
    if any(op.channels * len(y) * len(x) > MAX_FLOATS for op, (y, x) in needed.items()):
        raise ValueError("its layers would need an absurd amount of memory")
