"""The ONNX back end: a program as one file, with `seed`, `origin` and `size` in and `image` out.

The two forms differ in the operations that depend on coordinates, and share the others.
"""

import json
from collections.abc import Sequence
from functools import partial

import onnx

from fastgen.export.onnx.graph import Box, Value
from fastgen.export.onnx.noise import with_impulses
from fastgen.export.onnx.portable import PortableForm
from fastgen.export.onnx.standard import StandardForm
from fastgen.images.maps import Map, channel_slices
from fastgen.model import operations as ops
from fastgen.model.program import Program, regions

Form = StandardForm | PortableForm


def as_onnx(program: Program, portable: bool) -> bytes:
    form, picture = PortableForm() if portable else StandardForm(), program[-1]
    assert isinstance(picture, ops.Pixels)
    boxes = regions(program, {picture: form.window}, partial(_source, form), Box.joined)
    form.boxes = boxes
    values: dict[ops.Operation, Value] = {}
    for operation in program:
        read = _source(form, operation, boxes[operation])
        inputs = [
            values[one] if boxes[one] == read else read.cut(values[one], boxes[one].start)
            for one in operation.inputs
        ]
        values[operation] = _translated(form, operation, inputs, boxes[operation])
    model = form.graph.model(values[picture], "image", [picture.channels, "height", "width"])
    layout = {one.name: [part.start, part.stop] for one, part in channel_slices(picture.maps)}
    onnx.helper.set_model_props(model, {"maps": json.dumps(layout)})
    onnx.checker.check_model(model, full_check=True)
    return bytes(model.SerializeToString())


def _source(form: Form, op: ops.Operation, box: Box) -> Box:
    return form.source(op, box) if isinstance(op, ops.Resample) else box.grown(op.margin)


def _translated(form: Form, op: ops.Operation, inputs: list[Value], box: Box) -> Value:
    match op, inputs:
        case ops.Noise(), []:
            return with_impulses(form.noise(op), op.impulses, op.channels)
        case ops.Pattern(), []:
            return form.pattern(op)
        case ops.CellNoise(), []:
            return form.cell_noise(op)
        case ops.Convolve(), [x]:
            return _convolved(x, op)
        case ops.Resample(), [x]:
            return form.resampled(op, x, box)
        case ops.HighPass(), [x]:
            columns = x.op("AveragePool", kernel_shape=[2 * op.radius + 1, 1])
            mean = columns.op("AveragePool", kernel_shape=[1, 2 * op.radius + 1])
            return box.cut(x, box.start - op.radius) - mean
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
    weight, bias = conv.weight, conv.bias
    x = x.op("Conv", weight, bias, kernel_shape=weight.shape[2:])
    if conv.activation == "leaky":
        return x.op("LeakyRelu", alpha=ops.LEAKY_SLOPE)
    if conv.activation == "hardswish":
        return x * x.op("HardSigmoid", alpha=1 / 6)
    return x if conv.activation == "none" else x.op(conv.activation.capitalize())


def _with_unit_normals(image: Value, maps: Sequence[Map]) -> Value:
    parts = []
    for one, channels in channel_slices(maps):
        numbers = list(range(channels.start, channels.stop))
        if one.unit_vectors:
            vectors, numbers = image[numbers[:3]] - 0.5, numbers[3:]
            parts.append(vectors / vectors.along("ReduceL2", 0).maximum(1e-6) * 0.5 + 0.5)
        if numbers:
            parts.append(image[numbers])
    return parts[0].op("Concat", *parts[1:], axis=0)
