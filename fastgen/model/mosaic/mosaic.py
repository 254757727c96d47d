"""A fitted mosaic, and the arrays that a model file holds for it."""

import zlib
from dataclasses import dataclass
from itertools import pairwise
from math import prod
from typing import Any

import numpy as np
from isal import isal_zlib
from numpy.typing import DTypeLike, NDArray

from fastgen.images.maps import Map, pixel_type
from fastgen.model.guide import OWNER_SIDE
from fastgen.model.lattice import Lattice, Phases
from fastgen.model.mosaic.spec import COMPONENTS, DESCRIPTOR_CHANNELS, SIDE, STARTS, MosaicSpec
from fastgen.model.mosaic.tables import Tables

Layout = dict[str, tuple[tuple[int, ...], DTypeLike]]
MAX_BYTES = 2**31


@dataclass(frozen=True)
class Mosaic:
    """`pixels` (H, W, C) are the exemplar's own, with all its maps."""

    pixels: NDArray[Any]
    tables: Tables
    lattice: Lattice | None

    def arrays(self) -> dict[str, NDArray[Any]]:
        """All that it draws from, by name."""
        tables = self.tables
        return {
            "pixels": self.pixels,
            "descriptors": tables.descriptors,
            "penalties": tables.penalties,
            "ignored": tables.ignored.view(np.uint8),
            "starts": tables.starts,
            **{f"basis{level}": basis for level, basis in tables.bases.items()},
            **{f"jumps{level}": jumps for level, jumps in tables.jumps.items()},
            **({} if tables.owners is None else {"owners": tables.owners}),
        }

    def stored(self) -> dict[str, NDArray[Any]]:
        return {name: _packed(array) for name, array in self.arrays().items()}

    @classmethod
    def from_stored(
        cls,
        stored: dict[str, NDArray[Any]],
        spec: MosaicSpec,
        maps: tuple[Map, ...],
        lattice: Lattice | None,
    ) -> "Mosaic":
        layout = _layout(spec, maps)
        if layout.keys() != stored.keys():
            raise ValueError("its tables do not fit the mosaic in its metadata")
        arrays = {name: _unpacked(name, stored[name], *layout[name]) for name in layout}
        if "owners" in arrays and not (lattice and len(lattice.steps) == 2):
            raise ValueError("its units have no lattice")
        if lattice:
            Phases(lattice)  # refuses an absurd one
        tables = Tables(
            spec,
            arrays["descriptors"],
            arrays["penalties"],
            arrays["ignored"] > 0,
            arrays["starts"],
            {one.level: arrays[f"basis{one.level}"] for one in spec.corrections},
            {one.level: arrays[f"jumps{one.level}"] for one in spec.corrections if one.jumps},
            arrays.get("owners"),
        )
        return cls(arrays["pixels"], tables, lattice)


def _layout(spec: MosaicSpec, maps: tuple[Map, ...]) -> Layout:
    (width, height), texels = spec.size, spec.working_size[::-1]
    layout: Layout = {
        "pixels": ((height, width, sum(one.channels for one in maps)), pixel_type(maps)),
        "descriptors": ((*texels, DESCRIPTOR_CHANNELS), np.int8),
        "penalties": (texels, np.uint8),
        "ignored": (texels, np.uint8),
        "starts": ((STARTS, 2), np.int32),
    }
    if spec.unit_level is not None:
        layout["owners"] = (2, OWNER_SIDE, OWNER_SIDE), np.int8
    for one in spec.corrections:
        layout[f"basis{one.level}"] = (SIDE**2 * DESCRIPTOR_CHANNELS, COMPONENTS), np.int8
        if one.jumps:
            squares = -(-height >> one.jump_level), -(-width >> one.jump_level)
            layout[f"jumps{one.level}"] = (*squares, one.jumps, 2), np.int32
    return layout


def _packed(array: NDArray[Any]) -> NDArray[np.uint8]:
    """Each row less the one above, then each byte of a pixel in a plane of its own, deflated."""
    compressor, content = zlib.compressobj(strategy=zlib.Z_RLE), bytearray()
    for values in np.moveaxis(array.reshape(*array.shape[:2], -1), 2, 0):  # to save memory
        steps = values.copy()
        steps[1:] -= values[:-1]
        for plane in steps.view(np.uint8).reshape(-1, array.itemsize).T:
            content += compressor.compress(plane.tobytes())
    content += compressor.flush()
    return np.frombuffer(content, np.uint8)


def _unpacked(
    name: str, packed: NDArray[Any], shape: tuple[int, ...], kind: DTypeLike
) -> NDArray[Any]:
    if (length := prod(shape) * np.dtype(kind).itemsize) > MAX_BYTES:
        raise ValueError(f"its {name} would need an absurd amount of memory")
    try:
        stream = isal_zlib.decompressobj()
        content = stream.decompress(packed.tobytes(), length + 1)
    except isal_zlib.error:  # type: ignore[misc]  # its stub calls this class an instance
        raise ValueError(f"its {name} are damaged") from None
    if len(content) != length or not stream.eof:
        raise ValueError(f"its {name} do not fit the mosaic in its metadata")
    planes = np.frombuffer(content, np.uint8).reshape(-1, prod(shape[:2]))
    steps = np.stack(list(planes), 1).view(kind).reshape(shape)
    for above, row in pairwise(steps):  # far quicker than cumsum down columns
        row += above
    return steps
