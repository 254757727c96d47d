"""A material on a wall of 2 x 2 tiles, as one binary glTF 2.0 file.

By hand, because mesh libraries encode the pictures again with Pillow, which has no 16-bit colour.
"""

import io
import json
import logging
import struct
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastgen.errors import SettingsError
from fastgen.export.engines.engines import ENGINES, Slot
from fastgen.export.engines.packing import packed_for
from fastgen.images.encoders import Layout, PngEncoder
from fastgen.images.maps import Map, Pixels
from fastgen.images.sizes import check_fits_memory
from fastgen.images.write import Destination, quantise

TILES = 2
SLOTS: tuple[Slot, ...] = ("colour", "normal", "surface", "emission")
# Its lengths are 32-bit. This leaves room for pictures that do not compress.
MAX_PICTURE_BYTES = 4 * 10**9
# glTF's numbers, which are OpenGL's.
COMPONENT_TYPES = {"<f4": 5126, "<u2": 5123}
VERTICES, INDICES = 34962, 34963
NEAREST, LINEAR, LINEAR_MIPMAP_LINEAR, REPEAT = 9728, 9729, 9987, 10497
# Pixel art has few colours, and they lie levels apart, unlike those of a faint photograph.
PALETTE, SMALLEST_STEP = 64, 6
# Of the pixels that are not clear, the share that a cut-out's soft edges may make up.
SOFT_EDGES = 0.5
EXAMINED_PIXELS = 2**18

Json = dict[str, Any]

log = logging.getLogger("fastgen")


class GlbWriter:
    """As an `ImageWriter`. Its pictures have 8 bits unless `depth` says 16."""

    def __init__(self, to: Destination, maps: Sequence[Map]) -> None:
        self.paths, self.size, self.depth = [to.path], (to.width, to.height), to.depth or 8
        self.output = to.files
        to.check(self.paths)
        width, height = self.size
        files = packed_for(ENGINES["gltf"], maps)
        self.files = [file for file in files if file.slot in SLOTS]
        self.left_out = [file.map.name for file in files if file.slot not in SLOTS]
        check_fits_memory(width, height)
        channels = sum(file.map.channels for file in self.files)
        if width * height * channels * self.depth // 8 > MAX_PICTURE_BYTES:
            raise SettingsError(f"a .glb holds 4 GB, too little for {width}x{height} of these maps")

    def write_strips(self, strips: Iterable[Pixels]) -> list[Path]:
        (path,), (width, height), buffer = self.paths, self.size, _Buffer()
        strips = iter(strips)
        first = next(strips)
        colours = quantise(self.files[0].of(first[..., : EXAMINED_PIXELS // first.shape[1]]), 8)
        strips = chain([first], strips)
        images = [
            {"name": file.map.name, "mimeType": "image/png", "bufferView": buffer.view(png)}
            for file, png in zip(self.files, self._encoded(strips), strict=True)
        ]
        textures = {file.slot: {"index": index} for index, file in enumerate(self.files)}
        wall = _wall(buffer, height / width, tangents="normal" in textures)
        material = _material(textures) | _transparency(colours)
        enlarging = NEAREST if _is_pixel_art(colours) else LINEAR
        filters = {"magFilter": enlarging, "minFilter": LINEAR_MIPMAP_LINEAR}
        document = {
            "asset": {"version": "2.0", "generator": "fastgen"},
            "scene": 0,
            "scenes": [{"nodes": [0]}],
            "nodes": [{"name": path.stem, "mesh": 0}],
            "meshes": [{"name": path.stem, "primitives": [wall | {"material": 0}]}],
            "materials": [{"name": path.stem, **material}],
            "textures": [{"source": index, "sampler": 0} for index in range(len(images))],
            "samplers": [filters | {"wrapS": REPEAT, "wrapT": REPEAT}],
            "images": images,
        }
        with self.output.open(path) as file:
            file.writelines(buffer.container(document))
        if self.left_out:
            message = "glTF has no place for %s; to get every map, write PNG files --for gltf"
            log.warning(message, ", ".join(self.left_out))
        return self.paths

    def _encoded(self, strips: Iterable[Pixels]) -> list[bytes]:
        pngs = [io.BytesIO() for _ in self.files]
        encoders = [
            PngEncoder(png, Layout(*self.size, file.map.channels, self.depth))
            for png, file in zip(pngs, self.files, strict=True)
        ]
        for strip in strips:
            for encoder, file in zip(encoders, self.files, strict=True):
                encoder.add(quantise(file.of(strip), self.depth))
        for encoder in encoders:
            encoder.finish()
        return [png.getvalue() for png in pngs]


class _Buffer:
    """The binary chunk, and the lists that say what lies where in it."""

    def __init__(self) -> None:
        self.parts: list[bytes] = []
        self.views: list[Json] = []
        self.accessors: list[Json] = []

    @property
    def length(self) -> int:
        return sum(map(len, self.parts))

    def view(self, content: bytes, **facts: int) -> int:
        self.views.append(
            {"buffer": 0, "byteOffset": self.length, "byteLength": len(content), **facts}
        )
        self.parts += [content, bytes(-len(content) % 4)]
        return len(self.views) - 1

    def accessor(self, rows: NDArray[Any], target: int) -> int:
        self.accessors.append(
            {
                "bufferView": self.view(rows.tobytes(), target=target),
                "componentType": COMPONENT_TYPES[rows.dtype.str],
                "type": "SCALAR" if rows.shape[1] == 1 else f"VEC{rows.shape[1]}",
                "count": len(rows),
                "min": rows.min(0).tolist(),
                "max": rows.max(0).tolist(),
            }
        )
        return len(self.accessors) - 1

    def container(self, document: Json) -> list[bytes]:
        """The whole file, in pieces."""
        lists = {"bufferViews": self.views, "accessors": self.accessors}
        text = json.dumps(document | lists | {"buffers": [{"byteLength": self.length}]}).encode()
        text += b" " * (-len(text) % 4)
        chunks = [struct.pack("<I4s", len(text), b"JSON"), text]
        chunks += [struct.pack("<I4s", self.length, b"BIN"), *self.parts]
        return [struct.pack("<4sII", b"glTF", 2, 12 + sum(map(len, chunks))), *chunks]


def _wall(buffer: _Buffer, aspect: float, tangents: bool) -> Json:
    """Upright on the origin and facing +z. A tile is one metre wide."""
    corners = np.array([(0, 1), (1, 1), (1, 0), (0, 0)]) * TILES  # in the picture, so y is down
    attributes = {
        "POSITION": [(u - TILES / 2, (TILES - v) * aspect, 0) for u, v in corners],
        "TEXCOORD_0": corners.tolist(),
        "NORMAL": [(0, 0, 1)] * 4,
        **({"TANGENT": [(1, 0, 0, 1)] * 4} if tangents else {}),
    }
    triangles = np.array([0, 1, 2, 0, 2, 3], "<u2")[:, None]
    return {
        "attributes": {
            name: buffer.accessor(np.array(rows, "<f4"), VERTICES)
            for name, rows in attributes.items()
        },
        "indices": buffer.accessor(triangles, INDICES),
    }


def _material(textures: Mapping[Slot | None, Json]) -> Json:
    """Factors multiply their textures, and are 1 unless they are given."""
    pbr: Json = {"baseColorTexture": textures["colour"]}
    material: Json = {"pbrMetallicRoughness": pbr, "doubleSided": True}
    if "surface" in textures:
        pbr["metallicRoughnessTexture"] = material["occlusionTexture"] = textures["surface"]
    else:
        pbr["metallicFactor"] = 0
    if "normal" in textures:
        material["normalTexture"] = textures["normal"]
    if "emission" in textures:
        material |= {"emissiveTexture": textures["emission"], "emissiveFactor": [1, 1, 1]}
    return material


def _transparency(colours: NDArray[Any]) -> Json:
    """For bytes (H, W, C). A cut-out needs no sorting, and casts the right shadow."""
    if colours.shape[2] < 4:
        return {}
    seen = colours[..., 3][colours[..., 3] > 25]
    is_cut_out = seen.size < colours[..., 3].size and (seen < 230).sum() <= SOFT_EDGES * seen.size
    return {"alphaMode": "MASK" if is_cut_out else "BLEND"}


def _is_pixel_art(colours: NDArray[Any]) -> bool:
    steps = abs(np.diff(colours.astype(int), axis=1)).max(2)
    palette = np.unique(colours.reshape(-1, colours.shape[2]), axis=0)
    few = len(palette) <= PALETTE
    return bool(few and steps.any() and np.median(steps[steps > 0]) >= SMALLEST_STEP)
