"""Which operations the kernels take, and which of them they do in one step."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from fastgen.draw.network.ascent import copy_pixels, is_linear_mix
from fastgen.draw.network.fusion import Fusion, Readers, only_mixed
from fastgen.draw.network.kernels.convolutions import MAX_LAYERS, Convolutions, supported
from fastgen.draw.network.kernels.enlarging import enlarge
from fastgen.draw.network.kernels.high_pass import high_pass
from fastgen.draw.network.kernels.maps import Maps, empty, new_maps
from fastgen.draw.network.kernels.noise import WORD_CHANNELS, NoiseWriter
from fastgen.draw.network.kernels.planes import Planes, double, pixels
from fastgen.draw.tensors.functional import modulate
from fastgen.images.maps import with_unit_normals
from fastgen.model import operations as ops
from fastgen.model.resampling import resample
from fastgen.model.windows import Plane, Window


def compiled(last: ops.Operation, read_by: Readers) -> Fusion | None:
    match last:
        case ops.Convolve(inputs=(ops.HighPass(inputs=(ops.Convolve() as conv,)) as passed,)) if (
            is_linear_mix(last)
            and supported(last)
            and supported(conv)
            and _read_once(read_by, conv, passed)
        ):
            return _mixed_high_pass(conv, passed, last, read_by)
        case ops.Convolve() if supported(last):
            planar = is_linear_mix(last) and only_mixed(last, read_by)
            return _convolutions(_chain(last, read_by), read_by, planar)
        case ops.HighPass(radius=radius):
            bias = np.zeros(last.channels, np.float32)
            return Fusion([last], lambda _, __, x: _as_tensor(high_pass(_as_maps(x), radius, bias)))
        case ops.Pixels():
            return _pixels(last, read_by)
        case _ if _is_enlargement(last) and only_mixed(last, read_by):
            return Fusion([last], partial(_enlarged_planes, last.level))
        case _ if isinstance(last, ops.Concatenate) or _is_enlargement(last) or _is_words(last):
            join = _Join(last, read_by)
            return Fusion(join.operations, lambda *arguments: _as_tensor(join(*arguments)))
    return None


def _read_once(read_by: Readers, *operations: ops.Operation) -> bool:
    return all(len(read_by[one]) == 1 for one in operations)


def _is_enlargement(operation: ops.Operation) -> bool:
    return isinstance(operation, ops.Resample) and operation.mode == "linear"


def _is_words(operation: ops.Operation) -> bool:
    return isinstance(operation, ops.Noise) and operation.channels % WORD_CHANNELS == 0


class _Join:
    """A concatenation, or one part alone. Parts that nothing else reads are drawn in place."""

    def __init__(self, last: ops.Operation, read_by: Readers) -> None:
        self.last, self.parts = last, last.inputs if isinstance(last, ops.Concatenate) else (last,)
        own = [part for part in self.parts if part is last or _read_once(read_by, part)]
        self.enlarges = self.parts[0] in own and _is_enlargement(self.parts[0])
        self.noises = {p: NoiseWriter(p) for p in own if isinstance(p, ops.Noise) and _is_words(p)}
        self.operations = list(dict.fromkeys([*self.parts[: self.enlarges], *self.noises, last]))

    def __call__(self, window: Window, plane: Plane, *inputs: Tensor) -> Maps:
        channels, given = self.last.channels, iter(inputs)
        joined = new_maps(len(window.rows), len(window.columns), channels)
        if self.enlarges:
            enlarge(_as_maps(next(given)), joined, self.last.level, window, plane)
        kept = self.parts[0].channels * self.enlarges
        self.draw_fresh(joined[..., kept:], window, plane, given)
        return joined[..., :channels]

    def draw_fresh(self, y: Maps, window: Window, plane: Plane, given: Iterator[Tensor]) -> None:
        """All parts but an enlargement."""
        for part in self.parts[self.enlarges :]:
            slot, y = y[..., : part.channels], y[..., part.channels :]
            if part in self.noises:
                self.noises[part](slot, window, plane)
            else:
                copy_pixels(torch.from_numpy(slot), next(given)[0].permute(1, 2, 0))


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
            return Fusion([*join.operations, *convs], partial(_ascent, join, convolve))
    return Fusion(convs, lambda window, plane, x: _as_tensor(convolve(_as_maps(x))))


def _ascent(
    join: _Join, convolve: Convolutions, window: Window, plane: Plane, x: Tensor, *others: Tensor
) -> Tensor:
    """The joined maps are not written, unless a tile's level has an odd count."""
    window = window.grown(convolve.margin)
    if not plane.halves_evenly(join.last.level):
        return _as_tensor(convolve(join(window, plane, x, *others)))
    fresh = empty(len(window.rows), len(window.columns), join.last.channels - x.shape[1])
    join.draw_fresh(fresh, window, plane, iter(others))
    return _as_tensor(convolve.of_enlarged(_as_maps(x), fresh, *_start(window)))


def _mixed_high_pass(
    conv: ops.Convolve, passed: ops.HighPass, mix: ops.Convolve, read_by: Readers
) -> Fusion:
    """Both are linear, so the mix can go first: it joins `conv`, and leaves fewer channels."""
    unbiased, bias = replace(mix, bias=torch.zeros_like(mix.bias)), mix.bias.float().numpy()
    convs = _chain(conv, read_by, MAX_LAYERS - 1)
    (*before, _), convolve = _convolutions([*convs, unbiased], read_by)

    def run(window: Window, plane: Plane, *inputs: Tensor) -> Tensor:
        mixed = convolve(window.grown(passed.margin), plane, *inputs)
        return _as_tensor(high_pass(_as_maps(mixed), passed.radius, bias))

    return Fusion([*before, passed, mix], run)


def _start(window: Window) -> tuple[int, int]:
    """Which of the two cells between coarser ones its first row is, and its first column."""
    return 1 - window.rows.start % 2, 1 - window.columns.start % 2


def _enlarged_planes(level: int, window: Window, plane: Plane, x: Tensor) -> Tensor:
    if not plane.halves_evenly(level):
        return resample(x, "linear", level, window, plane)
    y = empty(x.shape[1], len(window.rows), len(window.columns))
    double(_as_planes(x), y, _start(window))
    return torch.from_numpy(y[None])


def _pixels(last: ops.Pixels, read_by: Readers) -> Fusion:
    """Detail stages and variation end in a sum or a modulation with enlarged maps."""
    (before,) = last.inputs
    clamps = not any(one.unit_vectors for one in last.maps)  # it would tilt long normals
    gain = int(isinstance(before, ops.Modulate))

    def finished(a: Tensor, picture: Tensor, *more: Any) -> Tensor:
        pixels(_as_planes(a), picture[0].numpy(), clamps, *more)
        if clamps:
            return picture
        return torch.clamp(with_unit_normals(picture, last.maps), 0, 1, out=picture)

    def combined(window: Window, plane: Plane, b: Tensor, a: Tensor, picture: Tensor) -> Tensor:
        if plane.halves_evenly(last.level):
            return finished(a, picture, _as_planes(b), _start(window), gain)
        b = resample(b, "linear", last.level, window, plane)
        return finished(modulate(a, b) if gain else a + b, picture)

    if isinstance(before, ops.Add | ops.Modulate):
        second = before.inputs[1]
        if _is_enlargement(second) and _read_once(read_by, second):
            return Fusion([second, before, last], combined)
    return Fusion([last], lambda window, plane, a, picture: finished(a, picture))


def _as_planes(x: Tensor) -> Planes:
    return (x if x.stride(3) == 1 else x.contiguous())[0].numpy()


def _as_maps(x: Tensor) -> Maps:
    maps = x.permute(0, 2, 3, 1)[0]
    return (maps if maps.stride(2) == 1 else maps.contiguous()).numpy()


def _as_tensor(maps: Maps) -> Tensor:
    return torch.from_numpy(maps.transpose(2, 0, 1)[None])
