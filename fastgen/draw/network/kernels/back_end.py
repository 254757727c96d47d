"""Which operations the kernels take, and which of them they do in one step."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fastgen.draw.jit.kernel import aligned
from fastgen.draw.network import reference
from fastgen.draw.network.kernels.guide import write_cell_noise, write_pattern
from fastgen.draw.network.kernels.high_pass import high_pass
from fastgen.draw.network.kernels.maps import as_maps, copy
from fastgen.draw.network.kernels.noise import WORD_CHANNELS, write_noise
from fastgen.draw.network.kernels.planes import Planes, double, pixels
from fastgen.draw.network.kernels.resampling import interpolated, shuffled
from fastgen.draw.network.kernels.sums import Sum, is_enlargement
from fastgen.draw.network.kernels.terms import supported
from fastgen.draw.network.reference import Maps
from fastgen.draw.network.steps import Fusion, Readers, Run
from fastgen.images.normals import finish_pixels
from fastgen.model import operations as ops
from fastgen.model.windows import Plane, Window

Writer = Callable[[Maps, Window, Plane], None]


class KernelBackEnd:
    piece, at_once = (1024, 1024), 2

    def empty(self, *shape: int) -> Maps:
        return aligned(*shape)

    def fusion(self, last: ops.Operation, read_by: Readers) -> Fusion:
        match last:
            case ops.Convolve(inputs=(ops.HighPass(inputs=(x,)) as passed,)) if (
                _is_linear_mix(last)
                and _read_once(read_by, x, passed)
                and (total := Sum(x, read_by))
            ):
                return _mixed_high_pass(total, passed, last)
            case ops.Convolve(activation="tanh") if supported(replace(last, activation="none")):
                run = Sum(replace(last, activation="none"), {last.inputs[0]: ()}).compiled()
                return Fusion([last], lambda *at: np.tanh(run(*at)[0]))
            case ops.Add(inputs=(ops.Convolve(margin=0), _)) if _only_mixed(last, read_by):
                pass  # a detail stage's end stays planar
            case _ if total := Sum(last, read_by):
                planar = total.layers and _is_linear_mix(total.layers[-1])
                run = total.compiled(planar=bool(planar) and _only_mixed(last, read_by))
                return Fusion(total.operations, lambda *at: run(*at)[0])
            case ops.Resample(mode="mean", inputs=(x,)) if _only_halving(last, read_by) and (
                total := Sum(x, read_by)
            ):
                return Fusion(
                    [*total.operations, last], partial(_halved, total.compiled(), last), [x]
                )
            case ops.Add(inputs=(ops.Resample(mode="linear") as first, _)) if _read_once(
                read_by, first
            ):
                return Fusion([first, last], partial(interpolated, first))
            case _ if is_enlargement(last) and _only_mixed(last, read_by):
                return Fusion([last], partial(_enlarged_planes, last))
            case ops.Resample(mode="mean" | "linear"):
                return Fusion([last], partial(interpolated, last))
            case ops.Resample(mode="shuffle"):
                return Fusion([last], partial(shuffled, last))
            case ops.HighPass(radius=radius):
                bias = np.zeros(last.channels, np.float32)
                return Fusion([last], lambda _, __, x: high_pass(as_maps(x), radius, bias))
            case ops.Pixels():
                return _pixels(last, read_by)
            case _ if isinstance(last, ops.Concatenate) or _writer(last):
                return _joined(last, read_by)
        return Fusion([last], partial(reference.run, last))


def _read_once(read_by: Readers, *operations: ops.Operation) -> bool:
    return all(len(read_by[one]) == 1 for one in operations)


def _only_halving(mean: ops.Operation, read_by: Readers) -> bool:
    """Whether no other reader of its input resamples it, and so might take it in too."""
    return all(one is mean or one.level != mean.level for one in read_by[mean.inputs[0]])


def _is_linear_mix(conv: ops.Convolve) -> bool:
    return conv.margin == 0 and conv.activation == "none" and supported(conv)


def _only_mixed(op: ops.Operation, read_by: Readers) -> bool:
    """Whether it is only enlarged and mixed into pixels. Its few channels are then quickest each
    in one piece."""
    return all(
        (isinstance(reader, ops.Pixels | ops.Add | ops.Modulate) or is_enlargement(reader))
        and _only_mixed(reader, read_by)
        for reader in read_by[op]
    )


def _writer(op: ops.Operation) -> Writer | None:
    """What draws a source into some channels of wider maps."""
    match op:
        case ops.Noise() if op.channels % WORD_CHANNELS == 0:
            return partial(write_noise, op)
        case ops.Pattern():
            return partial(write_pattern, op)
        case ops.CellNoise():
            return partial(write_cell_noise, op)
    return None


def _joined(last: ops.Operation, read_by: Readers) -> Fusion:
    """A concatenation, or one source alone. Sources that nothing else reads are drawn in place."""
    parts = last.inputs if isinstance(last, ops.Concatenate) else (last,)
    own = [part for part in parts if part is last or _read_once(read_by, part)]
    writers = {part: writer for part in own if (writer := _writer(part))}

    def run(window: Window, plane: Plane, *inputs: Maps) -> Maps:
        given = iter(inputs)
        rest = y = aligned(*map(len, window), last.channels)
        for part in parts:
            slot, rest = rest[..., : part.channels], rest[..., part.channels :]
            if part in writers:
                writers[part](slot, window, plane)
            else:
                copy(as_maps(next(given)), slot)
        return y

    return Fusion(list(dict.fromkeys([*writers, last])), run)


def _halved(
    run: Run, mean: ops.Resample, window: Window, coarse: Window, plane: Plane, *inputs: Maps
) -> Any:
    """A sum and its means, which are taken while each tile is in the cache if tiles hold whole
    cells of them."""
    read = mean.source(coarse, plane)
    if read == window and plane.halves_evenly(mean.level - 1):
        return run(window, plane, *inputs, halved=True)
    y, _ = run(window, plane, *inputs)
    return y, interpolated(mean, coarse, plane, y[read.within(window)])


def _mixed_high_pass(total: Sum, passed: ops.HighPass, mix: ops.Convolve) -> Fusion:
    """Both are linear, so the mix can go first: it joins `total`, and leaves fewer channels."""
    convolve = total.compiled([replace(mix, bias=np.zeros_like(mix.bias))])

    def run(window: Window, plane: Plane, *inputs: Maps) -> Maps:
        mixed, _ = convolve(window.grown(passed.margin), plane, *inputs)
        return high_pass(mixed, passed.radius, mix.bias)

    return Fusion([*total.operations, passed, mix], run)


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
        if is_enlargement(second) and _read_once(read_by, second):
            return Fusion([second, before, last], combined)
    return Fusion([last], lambda window, plane, a, picture: finished(a, picture))


def _as_planes(x: Maps) -> Planes:
    return as_maps(x.transpose(2, 0, 1))
