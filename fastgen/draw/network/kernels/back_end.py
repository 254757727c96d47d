"""Which operations the kernels take, and which of them they do in one step."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fastgen.draw.jit.kernel import aligned
from fastgen.draw.network import reference
from fastgen.draw.network.kernels.convolutions import MAX_LAYERS, Convolutions, supported
from fastgen.draw.network.kernels.direct import DirectConvolution
from fastgen.draw.network.kernels.guide import write_cell_noise, write_pattern
from fastgen.draw.network.kernels.high_pass import high_pass
from fastgen.draw.network.kernels.maps import copy, new_maps
from fastgen.draw.network.kernels.noise import WORD_CHANNELS, NoiseWriter
from fastgen.draw.network.kernels.planes import Planes, double, pixels
from fastgen.draw.network.kernels.resampling import interpolate, shuffled
from fastgen.draw.network.reference import Maps
from fastgen.draw.network.steps import Fusion, Readers
from fastgen.images.normals import finish_pixels
from fastgen.model import operations as ops
from fastgen.model.windows import Plane, Window

Writer = Callable[[Maps, Window, Plane], None]


class KernelBackEnd:
    piece = 1024, 1024

    def empty(self, *shape: int) -> Maps:
        return aligned(*shape)

    def fusion(self, last: ops.Operation, read_by: Readers) -> Fusion:
        match last:
            case ops.Convolve(
                inputs=(ops.HighPass(inputs=(ops.Convolve() as conv,)) as passed,)
            ) if _is_linear_mix(last) and supported(conv) and _read_once(read_by, conv, passed):
                return _mixed_high_pass(conv, passed, last, read_by)
            case ops.Add() | ops.Convolve() if residual := _residual(last, read_by):
                return residual
            case ops.Add(inputs=(ops.Resample(mode="linear") as first, _)) if _read_once(
                read_by, first
            ):
                return Fusion([first, last], partial(_interpolated, first))
            case ops.Resample(mode="mean"):
                return Fusion([last], partial(_interpolated, last))
            case ops.Resample(mode="shuffle"):
                return Fusion([last], lambda *at: shuffled(last, at[0], at[1], _as_maps(at[2])))
            case ops.Convolve() if supported(last):
                planar = _is_linear_mix(last) and _only_mixed(last, read_by)
                return _convolutions(_chain(last, read_by), read_by, planar)
            case ops.Convolve():
                convolve = DirectConvolution(last)
                return Fusion([last], lambda _, __, x: convolve(_as_maps(x)))
            case ops.HighPass(radius=radius):
                bias = np.zeros(last.channels, np.float32)
                return Fusion([last], lambda _, __, x: high_pass(_as_maps(x), radius, bias))
            case ops.Pixels():
                return _pixels(last, read_by)
            case _ if _is_enlargement(last) and _only_mixed(last, read_by):
                return Fusion([last], partial(_enlarged_planes, last))
            case _ if isinstance(last, ops.Concatenate) or _is_enlargement(last) or _writer(last):
                join = _Join(last, read_by)
                return Fusion(join.operations, join)
        return Fusion([last], partial(reference.run, last))


def _read_once(read_by: Readers, *operations: ops.Operation) -> bool:
    return all(len(read_by[one]) == 1 for one in operations)


def _is_enlargement(operation: ops.Operation) -> bool:
    return isinstance(operation, ops.Resample) and operation.mode == "linear"


def _is_linear_mix(conv: ops.Convolve) -> bool:
    return conv.margin == 0 and conv.activation == "none" and supported(conv)


def _only_mixed(op: ops.Operation, read_by: Readers) -> bool:
    """Whether it is only enlarged and mixed into pixels. Its few channels are then quickest each
    in one piece."""
    return all(
        (isinstance(reader, ops.Pixels | ops.Add | ops.Modulate) or _is_enlargement(reader))
        and _only_mixed(reader, read_by)
        for reader in read_by[op]
    )


def _writer(op: ops.Operation) -> Writer | None:
    """What draws a source into some channels of wider maps."""
    match op:
        case ops.Noise() if op.channels % WORD_CHANNELS == 0:
            return NoiseWriter(op)
        case ops.Pattern():
            return partial(write_pattern, op)
        case ops.CellNoise():
            return partial(write_cell_noise, op)
    return None


class _Join:
    """A concatenation, or one part alone. Parts that nothing else reads are drawn in place."""

    def __init__(self, last: ops.Operation, read_by: Readers) -> None:
        self.last, self.parts = last, last.inputs if isinstance(last, ops.Concatenate) else (last,)
        own = [part for part in self.parts if part is last or _read_once(read_by, part)]
        self.enlarges = self.parts[0] in own and _is_enlargement(self.parts[0])
        self.writers = {part: writer for part in own if (writer := _writer(part))}
        self.operations = list(dict.fromkeys([*self.parts[: self.enlarges], *self.writers, last]))

    def __call__(self, window: Window, plane: Plane, *inputs: Maps) -> Maps:
        channels, given = self.last.channels, iter(inputs)
        y = new_maps(len(window.rows), len(window.columns), channels)
        if self.enlarges and isinstance(first := self.parts[0], ops.Resample):
            interpolate(first, window, plane, _as_maps(next(given)), y)
        self.draw_rest(y[..., self.parts[0].channels * self.enlarges :], window, plane, given)
        return y[..., :channels]

    def draw_rest(self, y: Maps, window: Window, plane: Plane, given: Iterator[Maps]) -> None:
        """All parts but an enlargement."""
        for part in self.parts[self.enlarges :]:
            slot, y = y[..., : part.channels], y[..., part.channels :]
            if part in self.writers:
                self.writers[part](slot, window, plane)
            else:
                copy(_as_maps(next(given)), slot)


def _chain(last: ops.Convolve, read_by: Readers, most: int = MAX_LAYERS) -> list[ops.Convolve]:
    """Back to the nearest 3x3."""
    (before,) = last.inputs
    if last.margin or most == 1 or not isinstance(before, ops.Convolve):
        return [last]
    follows = supported(before) and _read_once(read_by, before)
    return [*_chain(before, read_by, most - 1), last] if follows else [last]


def _convolutions(convs: Sequence[ops.Convolve], read_by: Readers, planar: bool = False) -> Fusion:
    convolve, (before,) = Convolutions(convs, planar), convs[0].inputs
    if convs[0].margin and isinstance(before, ops.Concatenate) and _read_once(read_by, before):
        join = _Join(before, read_by)
        if join.enlarges:
            return Fusion([*join.operations, *convs], partial(_upsampling, join, convolve))
    return Fusion(convs, lambda window, plane, x: convolve(_as_maps(x)))


def _residual(last: ops.Operation, read_by: Readers) -> Fusion | None:
    """A convolution, a sum with other maps, and any 1x1 layers after it."""
    after = _chain(last, read_by, MAX_LAYERS - 1) if isinstance(last, ops.Convolve) else []
    if any(conv.margin or not supported(conv) for conv in after):
        return None
    total = after[0].inputs[0] if after else last
    if not (isinstance(total, ops.Add) and isinstance(conv := total.inputs[0], ops.Convolve)):
        return None
    mixed = not conv.margin and _only_mixed(total, read_by)  # a detail stage's end stays planar
    if mixed or not supported(conv) or not _read_once(read_by, conv, *[total] * bool(after)):
        return None
    convolve = Convolutions([conv, *after])
    return Fusion([conv, total, *after], lambda _, __, *maps: convolve(*map(_as_maps, maps)))


def _interpolated(op: ops.Resample, window: Window, plane: Plane, *inputs: Maps) -> Maps:
    """A second input is added."""
    (x, *addend), y = (
        map(_as_maps, inputs),
        new_maps(len(window.rows), len(window.columns), op.channels),
    )
    interpolate(op, window, plane, x, y, *addend)
    return y[..., : op.channels]


def _upsampling(
    join: _Join, convolve: Convolutions, window: Window, plane: Plane, x: Maps, *others: Maps
) -> Maps:
    """The concatenation is not written, unless a tile's level has an odd count."""
    window = window.grown(convolve.margin)
    if not plane.halves_evenly(join.last.level):
        return convolve(join(window, plane, x, *others))
    rest = aligned(len(window.rows), len(window.columns), join.last.channels - x.shape[2])
    join.draw_rest(rest, window, plane, iter(others))
    return convolve.of_enlarged(_as_maps(x), rest, *_start(window))


def _mixed_high_pass(
    conv: ops.Convolve, passed: ops.HighPass, mix: ops.Convolve, read_by: Readers
) -> Fusion:
    """Both are linear, so the mix can go first: it joins `conv`, and leaves fewer channels."""
    unbiased = replace(mix, bias=np.zeros_like(mix.bias))
    (*before, _), convolve = _convolutions(
        [*_chain(conv, read_by, MAX_LAYERS - 1), unbiased], read_by
    )

    def run(window: Window, plane: Plane, *inputs: Maps) -> Maps:
        mixed = convolve(window.grown(passed.margin), plane, *inputs)
        return high_pass(mixed, passed.radius, mix.bias)

    return Fusion([*before, passed, mix], run)


def _start(window: Window) -> tuple[int, int]:
    """Which of the two cells between coarser ones its first row is, and its first column."""
    return 1 - window.rows.start % 2, 1 - window.columns.start % 2


def _enlarged_planes(op: ops.Operation, window: Window, plane: Plane, x: Maps) -> Maps:
    if not plane.halves_evenly(op.level):
        return reference.run(op, window, plane, x)
    y = aligned(op.channels, len(window.rows), len(window.columns))
    double(_as_planes(x), y, _start(window))
    return y.transpose(1, 2, 0)


def _pixels(last: ops.Pixels, read_by: Readers) -> Fusion:
    """Detail stages and variation end in a sum or a modulation with enlarged maps."""
    (before,) = last.inputs
    clamps = not any(one.unit_vectors for one in last.maps)  # it would tilt long normals

    def finished(a: Maps, picture: Planes, *more: Any) -> Planes:
        pixels(_as_planes(a), picture, clamps, *more)
        return picture if clamps else finish_pixels(picture, last.maps)

    def combined(window: Window, plane: Plane, b: Maps, a: Maps, picture: Planes) -> Planes:
        if plane.halves_evenly(last.level):
            gain = int(isinstance(before, ops.Modulate))
            return finished(a, picture, _as_planes(b), _start(window), gain)
        b = reference.run(before.inputs[1], window, plane, b)
        return finished(reference.run(before, window, plane, a, b), picture)

    if isinstance(before, ops.Add | ops.Modulate):
        second = before.inputs[1]
        if _is_enlargement(second) and _read_once(read_by, second):
            return Fusion([second, before, last], combined)
    return Fusion([last], lambda window, plane, a, picture: finished(a, picture))


def _as_maps(x: Maps) -> Maps:
    """With no gaps along its last axis."""
    return x if x.strides[2] == x.itemsize else np.ascontiguousarray(x)


def _as_planes(x: Maps) -> Planes:
    return _as_maps(x.transpose(2, 0, 1))
