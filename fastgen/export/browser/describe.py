"""A model as the JSON that the runtime reads. `linked.d.ts` gives its shape."""

import base64
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastgen.export.model import ExportedModel
from fastgen.images.conform import holders
from fastgen.images.maps import Map
from fastgen.images.names import ALPHA, RED
from fastgen.model import operations as ops
from fastgen.model.lattice import Phases
from fastgen.model.mosaic.mosaic import Mosaic
from fastgen.model.program import Program

Json = dict[str, Any]
Arrays = dict[str, NDArray[Any]]


def describe(model: ExportedModel) -> Json:
    source, lattice = model.source, model.lattice
    own, arrays = _mosaic(source) if isinstance(source, Mosaic) else _network(source)
    return {
        "name": model.name,
        "kind": model.kind,
        "maps": [
            one.model_dump(include={"name", "channels", "depth", "normals"}) for one in model.maps
        ],
        "roles": _roles(model.maps),
        "lattice": lattice
        and {"frequencies": lattice.frequencies.tolist(), "vectors": lattice.vectors.tolist()},
        **own,
        "arrays": {name: _packed(array) for name, array in arrays.items()},
    }


def _network(program: Program) -> tuple[Json, Arrays]:
    operations, steps = [], None
    arrays: Arrays = {}
    for index, op in enumerate(program):
        tensors = _tensors(op)
        arrays |= {f"{name}{index}": array for name, array in tensors.items()}
        operations.append(
            {key: value for key, value in vars(op).items() if key not in ("guide", "maps")}
            | {"inputs": [program.index(one) for one in op.inputs], "margin": op.margin}
            | {"kind": type(op).__name__, **{name: f"{name}{index}" for name in tensors}}
        )
        if isinstance(op, ops.Pattern | ops.CellNoise):
            steps = op.guide.lattice.steps
    return {"steps": steps, "program": operations}, arrays


def _tensors(op: ops.Operation) -> Arrays:
    if isinstance(op, ops.Pattern):
        return {"table": op.guide.table(op.level)[:-2, :-2]}
    if isinstance(op, ops.CellNoise):
        return {"owners": op.guide.owner.transpose(1, 2, 0)}
    return {key: value for key, value in vars(op).items() if isinstance(value, np.ndarray)}


def _mosaic(mosaic: Mosaic) -> tuple[Json, Arrays]:
    spec, lattice = mosaic.tables.spec, mosaic.lattice
    derived = {
        "working_size": spec.working_size,
        "periodic": spec.periodic,
        "fixed_axis": spec.fixed_axis,
        "vectors": lattice and Phases(lattice).vectors.tolist(),
    }
    own = {"steps": lattice and lattice.steps, "mosaic": spec.model_dump() | derived}
    return own, mosaic.arrays()


def _roles(maps: Sequence[Map]) -> dict[str, tuple[int, int]]:
    """For each quantity that lighting can use, a map's number and one of its RGBA channels."""
    roles = {role: (maps.index(one), channel) for role, (one, channel) in holders(maps[1:]).items()}
    if maps[0].has_alpha:
        roles["opacity"] = 0, ALPHA
    if normals := [number for number, one in enumerate(maps) if one.unit_vectors]:
        roles["normal"] = normals[0], RED
    return roles


def _packed(array: NDArray[Any]) -> Json:
    """Rows of a picture resemble the row above, so their differences deflate better."""
    little_endian = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    rows = little_endian.reshape(len(array), -1).view(np.uint8)
    if differences := array.dtype.kind != "f":
        rows = np.diff(rows, axis=0, prepend=np.zeros_like(rows[:1]))
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)
    content = compressor.compress(rows.tobytes()) + compressor.flush()
    return {
        "type": array.dtype.name,
        "shape": array.shape,
        "differences": differences,
        "data": base64.b64encode(content).decode(),
    }
