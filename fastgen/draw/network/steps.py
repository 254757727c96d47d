"""The torch back end: a program's operations as the quickest steps that compute the same."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.draw.jit import compiler
from fastgen.draw.network.ascent import Ascent, is_linear_mix
from fastgen.draw.network.fusion import Fusion, Readers, Run, only_mixed
from fastgen.draw.tensors.functional import ACTIVATIONS, concatenate, high_pass, modulate
from fastgen.images.maps import with_unit_normals
from fastgen.learn.features import onednn
from fastgen.model import operations as ops
from fastgen.model.noise import make_impulses_, noise
from fastgen.model.program import Program, readers
from fastgen.model.resampling import resample
from fastgen.model.windows import Plane, Window

Drawn = dict[ops.Operation, tuple[Tensor, Window]]


class Step(NamedTuple):
    """`run` gives `result`. Each of `reads` is an input, and the operation that says where."""

    result: ops.Operation
    run: Run
    reads: Sequence[tuple[ops.Operation, ops.Operation]]


def translate(program: Program, device: torch.device) -> list[Step]:
    """For one seed."""
    read_by, done = readers(program), set[ops.Operation]()
    steps: list[Step] = []
    for last in reversed(program):
        if last not in done:
            fused, run = _quickest(last, read_by, device)
            reads = [(one, reader) for reader in fused for one in reader.inputs if one not in fused]
            steps.insert(0, Step(last, run, reads))
            done.update(fused)
    return steps


def _quickest(last: ops.Operation, read_by: Readers, device: torch.device) -> Fusion:
    if device.type == "cpu" and compiler.usable():
        from fastgen.draw.network.kernels.fusing import compiled

        if fusion := compiled(last, read_by):
            return fusion
    ascent = Ascent.ending_in(last)
    if ascent and len(read_by[ascent.conv]) == len(read_by[ascent.enlarge]) == 1:
        return Fusion((ascent.conv, ascent.enlarge, last), ascent)
    return Fusion((last,), _run(last, read_by, device))


def run_steps(
    steps: Sequence[Step],
    given: Drawn,
    windows: Mapping[ops.Operation, Window],
    plane: Plane,
    kept: Collection[ops.Operation] = (),
) -> Drawn:
    """The results that are `kept`, or that no step reads. The others are freed once read."""
    drawn, last_reader = dict(given), {one: step for step in steps for one, _ in step.reads}
    for step in steps:
        inputs = [
            drawn[one][0][(..., *reader.source(windows[reader], plane).within(drawn[one][1]))]
            for one, reader in step.reads
        ]
        for one, _ in step.reads:
            if last_reader[one] is step and one not in kept:
                drawn.pop(one, None)
        drawn[step.result] = step.run(windows[step.result], plane, *inputs), windows[step.result]
    return drawn


def _run(op: ops.Operation, read_by: Readers, device: torch.device) -> Run:
    match op:
        case ops.Noise():
            return lambda window, plane: make_impulses_(
                noise(plane, window, op.level, op.stream, op.channels, device), op.impulses
            )
        case ops.Pattern():
            return lambda window, plane: op.guide.draw_pattern(plane, window, op.level)
        case ops.CellNoise():
            return lambda window, plane: op.guide.draw_cell_noise(plane, window, op.level)
        case ops.Convolve():
            return _planar(op) if is_linear_mix(op) and only_mixed(op, read_by) else _packed(op)
        case ops.Resample():
            planar = op.mode == "linear" and only_mixed(op, read_by)
            return lambda window, plane, x: resample(
                x.contiguous() if planar else x, op.mode, op.level, window, plane
            )
        case ops.HighPass():
            return lambda window, plane, x: high_pass(x, op.radius)
        case ops.Concatenate():
            return lambda window, plane, *parts: concatenate(*parts)
        case ops.Add():
            return lambda window, plane, a, b: a + b
        case ops.Modulate():
            return lambda window, plane, a, b: modulate(a, b)
        case ops.Pixels():  # clamping first would tilt long normals
            return lambda window, plane, x, picture: torch.clamp(
                with_unit_normals((x + 1).mul_(0.5), op.maps), 0, 1, out=picture
            )
    raise NotImplementedError(type(op).__name__)


def _packed(conv: ops.Convolve) -> Run:
    if not onednn.usable(conv.weight):
        activate = ACTIVATIONS[conv.activation]
        return lambda window, plane, x: activate(F.conv2d(x, conv.weight, conv.bias))
    packed = onednn.PackedConv(conv.weight)
    if conv.activation == "leaky":
        return lambda window, plane, x: packed(x, conv.bias, "leaky_relu", ops.LEAKY_SLOPE)
    return lambda window, plane, x: packed(x, conv.bias, conv.activation)


def _planar(conv: ops.Convolve) -> Run:
    """As a matrix product, which leaves each channel in one piece."""
    weight, bias = conv.weight.flatten(1), conv.bias[:, None]
    return lambda window, plane, x: torch.addmm(bias, weight, x[0].flatten(1)).view(
        1, -1, *x.shape[2:]
    )
