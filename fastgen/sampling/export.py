"""A generator as one ONNX file: `seed`, `origin` and `size` in, `image` out."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import onnx

from fastgen.files import write_atomically
from fastgen.generators.blueprint import LEAKY_SLOPE
from fastgen.generators.branches import Detail, Variation
from fastgen.generators.generator import Generator
from fastgen.generators.layers import Centre, Conv, Join, Layer, Resample, Residual
from fastgen.images.maps import Map, channel_slices
from fastgen.sampling.onnx_graph import Graph, Value
from fastgen.sampling.onnx_inputs import guide_channels, hashed_noise, with_impulses

# Windows are (x, y) pairs, as the inputs are; these are the axes of a feature map that they span.
AXES = [3, 2]
NEAREST = {"coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}
LINEAR = {"coordinate_transformation_mode": "half_pixel", "mode": "linear"}


class Box(NamedTuple):
    """A window whose corners are computed in the graph. `stop` lies just outside it."""

    start: Value
    stop: Value

    def grown(self, margin: int) -> "Box":
        return Box(self.start - margin, self.stop + margin) if margin else self

    def coordinates(self) -> tuple[Value, Value]:
        """x (1, W) and y (H, 1)."""
        x, y = (self.start[axis].op("Range", self.stop[axis], 1) for axis in (0, 1))
        return x.reshape(1, -1), y.reshape(-1, 1)

    def cut(self, x: Value, corner: Value) -> Value:
        """This window out of maps that begin at `corner`."""
        return x.op(
            "Slice", self.start - corner, self.stop - corner, x.graph.constant(AXES, np.int64)
        )


def export_onnx(path: Path, generator: Generator, maps: Sequence[Map]) -> None:
    graph = Graph()
    seed, origin, size = (
        graph.input("seed", []),
        graph.input("origin", [2]),
        graph.input("size", [2]),
    )
    x = _chained(generator, generator.chain, seed, None, Box(origin, origin + size))
    image = _with_unit_normals(x[0] * 0.5 + 0.5, maps).op("Clip", 0, 1)
    model = graph.model(image, "image", [generator.channels, "height", "width"])
    layout = {one.name: [part.start, part.stop] for one, part in channel_slices(maps)}
    onnx.helper.set_model_props(model, {"maps": json.dumps(layout)})
    onnx.checker.check_model(model, full_check=True)
    write_atomically(path, model.SerializeToString())


def _chained(
    generator: Generator, chain: Sequence[Layer], seed: Value, x: Value | None, target: Box
) -> Value:
    """`x` covers the chain's source; it is None if the chain begins with noise."""
    boxes = _sources(chain, target)
    for layer, source, box in zip(chain, boxes, boxes[1:], strict=False):
        if x is None:
            x = _joined(generator, layer, seed, box)
        elif isinstance(layer, Conv):
            x = _convolved(x, [layer])
        elif isinstance(layer, Residual):
            x = _convolved(x, layer.body.convs) + box.cut(x, source.start)
        elif isinstance(layer, Centre):
            side = 2 * layer.margin + 1
            columns = x.op("AveragePool", kernel_shape=[side, 1])
            x = box.cut(x, source.start) - columns.op("AveragePool", kernel_shape=[1, side])
        elif isinstance(layer, Resample):
            x = _resampled(x, layer.spec.mode, source, box)
        elif isinstance(layer, Detail):
            inner = _sources(layer.shortcut, box)[0].cut(x, source.start)
            enlarged = _chained(generator, layer.shortcut, seed, inner, box)
            x = _chained(generator, layer.body, seed, x, box) + enlarged
        elif isinstance(layer, Variation):
            x = x + (x + 1) * _chained(generator, layer.body, seed, None, box)
        else:
            x = x.op("Concat", _joined(generator, layer, seed, box), axis=1)
    assert x is not None
    return x


def _sources(chain: Sequence[Layer], box: Box) -> list[Box]:
    boxes = [box]
    for layer in reversed(chain):
        boxes.insert(0, _source(layer, boxes[0]))
    return boxes


def _source(layer: Layer, box: Box) -> Box:
    if isinstance(layer, Detail):
        return _sources(layer.body, box)[0]
    if isinstance(layer, Resample) and layer.spec.mode == "decimate":
        return Box(box.start * 2, box.stop * 2 - 1)
    if isinstance(layer, Resample):
        wide = box.grown(1) if layer.interpolates else box
        return Box(wide.start // 2, (wide.stop + 1) // 2)
    return box.grown(layer.margin)


def _convolved(x: Value, convs: Sequence[Conv]) -> Value:
    for conv in convs:
        x = x.op("Conv", conv.weight.cpu().numpy(), conv.bias.cpu().numpy())
        if conv.spec.activation == "leaky":
            x = x.op("LeakyRelu", alpha=LEAKY_SLOPE)
        elif conv.spec.activation != "none":
            x = x.op(conv.spec.activation.capitalize())
    return x


def _resampled(x: Value, mode: str, source: Box, box: Box) -> Value:
    if mode == "decimate":
        return x.indexed("Slice", [0, 0], source.stop - source.start, AXES, [2, 2])
    if mode == "shuffle":
        return box.cut(x.op("DepthToSpace", blocksize=2, mode="CRD"), source.start * 2)
    no_region = Value(x.graph, "", np.float32)
    doubled = x.op("Resize", no_region, [1, 1, 2, 2], **(LINEAR if mode == "linear" else NEAREST))
    x = box.cut(doubled, source.start * 2)
    for coordinate in box.coordinates() if mode == "zeros" else ():
        x = x * ((coordinate + 1) % 2).to(np.float32)
    return x


def _joined(generator: Generator, layer: Layer, seed: Value, box: Box) -> Value:
    assert isinstance(layer, Join)
    x, y = box.grown(layer.branch.margin).coordinates()
    fresh = hashed_noise(seed, layer.stream, x, y, layer.noise)
    fresh = with_impulses(fresh, layer.impulses, layer.noise)
    if generator.guide and layer.guide:
        fresh = fresh.op("Concat", guide_channels(generator.guide, seed, x, y, layer.level), axis=1)
    return _convolved(fresh, layer.branch.convs)


def _with_unit_normals(image: Value, maps: Sequence[Map]) -> Value:
    parts = []
    for one, channels in channel_slices(maps):
        numbers = list(range(channels.start, channels.stop))
        if one.unit_vectors:
            vectors, numbers = image[numbers[:3]] - 0.5, numbers[3:]
            parts.append(vectors / vectors.indexed("ReduceL2", [0]).op("Max", 1e-6) * 0.5 + 0.5)
        if numbers:
            parts.append(image[numbers])
    return parts[0].op("Concat", *parts[1:], axis=0)
