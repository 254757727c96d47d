"""The ONNX back end: a program as one file, with `seed`, `origin` and `size` in and `image` out."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import onnx

from fastgen.common.files import write_atomically
from fastgen.export.onnx_graph import Graph, Value
from fastgen.export.onnx_inputs import cell_noise, hashed_noise, pattern, with_impulses
from fastgen.images.maps import Map, channel_slices
from fastgen.program import operations as ops
from fastgen.program.program import Program, regions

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

    def joined(self, other: "Box") -> "Box":
        return Box(self.start.op("Min", other.start), self.stop.op("Max", other.stop))

    def coordinates(self) -> tuple[Value, Value]:
        """x (1, W) and y (H, 1)."""
        x, y = (self.start[axis].op("Range", self.stop[axis], 1) for axis in (0, 1))
        return x.reshape(1, -1), y.reshape(-1, 1)

    def cut(self, x: Value, corner: Value) -> Value:
        """This window out of maps that begin at `corner`."""
        return x.op(
            "Slice", self.start - corner, self.stop - corner, x.graph.constant(AXES, np.int64)
        )


def export_onnx(path: Path, program: Program, maps: Sequence[Map]) -> None:
    graph, picture = Graph(), program[-1]
    seed, origin, size = (
        graph.input("seed", []),
        graph.input("origin", [2]),
        graph.input("size", [2]),
    )
    sources: dict[ops.Operation, Box] = {}

    def source(operation: ops.Operation, box: Box) -> Box:
        return sources.setdefault(operation, _source(operation, box))

    boxes = regions(program, {picture: Box(origin, origin + size)}, source, Box.joined)
    values: dict[ops.Operation, Value] = {}
    for operation in program:
        read = sources.get(operation, boxes[operation])
        inputs = [
            values[one] if boxes[one] is read else read.cut(values[one], boxes[one].start)
            for one in operation.inputs
        ]
        values[operation] = _translated(operation, inputs, seed, read, boxes[operation])
    model = graph.model(values[picture], "image", [picture.channels, "height", "width"])
    layout = {one.name: [part.start, part.stop] for one, part in channel_slices(maps)}
    onnx.helper.set_model_props(model, {"maps": json.dumps(layout)})
    onnx.checker.check_model(model, full_check=True)
    write_atomically(path, model.SerializeToString())


def _source(operation: ops.Operation, box: Box) -> Box:
    if not isinstance(operation, ops.Resample):
        return box.grown(operation.margin)
    if operation.mode == "decimate":
        return Box(box.start * 2, box.stop * 2 - 1)
    wide = box.grown(1) if operation.mode == "linear" else box
    return Box(wide.start // 2, (wide.stop + 1) // 2)


def _translated(
    op: ops.Operation, inputs: list[Value], seed: Value, source: Box, box: Box
) -> Value:
    match op, inputs:
        case ops.Noise(), []:
            uniform = hashed_noise(seed, op.stream, *box.coordinates(), op.channels)
            return with_impulses(uniform, op.impulses, op.channels)
        case ops.Pattern(), []:
            return pattern(op.guide, seed, *box.coordinates(), op.level)
        case ops.CellNoise(), []:
            return cell_noise(op.guide, seed, *box.coordinates(), op.level)
        case ops.Convolve(), [x]:
            return _convolved(x, op)
        case ops.Resample(), [x]:
            return _resampled(x, op.mode, source, box)
        case ops.HighPass(), [x]:
            columns = x.op("AveragePool", kernel_shape=[2 * op.radius + 1, 1])
            mean = columns.op("AveragePool", kernel_shape=[1, 2 * op.radius + 1])
            return box.cut(x, source.start) - mean
        case ops.Concatenate(), [first, *rest]:
            return first.op("Concat", *rest, axis=1)
        case ops.Add(), [a, b]:
            return a + b
        case ops.Modulate(), [a, b]:
            return a + (a + 1) * b
        case ops.Pixels(), [x]:
            return _with_unit_normals(x[0] * 0.5 + 0.5, op.maps).op("Clip", 0, 1)
    raise NotImplementedError(type(op).__name__)


def _convolved(x: Value, conv: ops.Convolve) -> Value:
    x = x.op("Conv", conv.weight.cpu().numpy(), conv.bias.cpu().numpy())
    if conv.activation == "leaky":
        return x.op("LeakyRelu", alpha=ops.LEAKY_SLOPE)
    return x if conv.activation == "none" else x.op(conv.activation.capitalize())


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
