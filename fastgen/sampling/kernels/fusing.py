"""Which operations the kernels take, and which of them they do in one step."""

from collections.abc import Sequence

import torch
from torch import Tensor

from fastgen.images.maps import with_unit_normals
from fastgen.plane.windows import Plane, Window
from fastgen.program import operations as ops
from fastgen.sampling.ascent import copy_pixels
from fastgen.sampling.fusion import Fusion, Readers
from fastgen.sampling.kernels.convolutions import Convolutions, supported
from fastgen.sampling.kernels.high_pass import high_pass
from fastgen.sampling.kernels.joins import WORD_CHANNELS, NoiseWriter, enlarge
from fastgen.sampling.kernels.maps import Maps, new_maps
from fastgen.sampling.kernels.pixels import pixels


def compiled(last: ops.Operation, read_by: Readers) -> Fusion | None:
    match last:
        case ops.Convolve() if supported(last):
            return _convolutions(last, read_by)
        case ops.HighPass(radius=radius):
            return Fusion([last], lambda _, plane, x: _as_tensor(high_pass(_as_maps(x), radius)))
        case ops.Pixels():
            return _pixels(last)
        case ops.Concatenate():
            return _join(last, last.inputs, read_by)
        case _ if _is_enlargement(last) or _is_whole_noise(last):
            return _join(last, [last], read_by)
    return None


def _is_enlargement(operation: ops.Operation) -> bool:
    return isinstance(operation, ops.Resample) and operation.mode == "linear"


def _is_whole_noise(operation: ops.Operation) -> bool:
    return isinstance(operation, ops.Noise) and operation.channels % WORD_CHANNELS == 0


def _convolutions(last: ops.Convolve, read_by: Readers) -> Fusion:
    convs = [last]
    while not convs[0].margin:
        (before,) = convs[0].inputs
        if not (isinstance(before, ops.Convolve) and supported(before)) or read_by[before][1:]:
            break
        convs.insert(0, before)
    convolve = Convolutions(convs)
    return Fusion(convs, lambda window, plane, x: _as_tensor(convolve(_as_maps(x))))


def _join(last: ops.Operation, parts: Sequence[ops.Operation], read_by: Readers) -> Fusion:
    """Parts that nothing else reads are drawn in place, and the others copied."""
    own = [part for part in parts if len(read_by[part]) == 1 or part is last]
    enlarges = parts[0] in own and _is_enlargement(parts[0])
    writers = {p: NoiseWriter(p) for p in own if isinstance(p, ops.Noise) and _is_whole_noise(p)}

    def run(window: Window, plane: Plane, *inputs: Tensor) -> Tensor:
        joined = new_maps(len(window.rows), len(window.columns), last.channels)
        start, given = 0, iter(inputs)
        for part in parts:
            slot = joined[..., start : start + part.channels]
            if enlarges and not start:
                enlarge(_as_maps(next(given)), joined, part.level, window, plane)
            elif part in writers:
                writers[part](slot, window, plane)
            else:
                copy_pixels(torch.from_numpy(slot), next(given)[0].permute(1, 2, 0))
            start += part.channels
        return _as_tensor(joined[..., :start])

    return Fusion(list(dict.fromkeys([*parts[:enlarges], *writers, last])), run)


def _pixels(last: ops.Pixels) -> Fusion:
    (before,) = last.inputs
    fused = [before, last] if isinstance(before, ops.Add | ops.Modulate) else [last]
    modulates = isinstance(before, ops.Modulate)

    def run(window: Window, plane: Plane, *inputs: Tensor) -> Tensor:
        planar = torch.from_numpy(pixels([_as_maps(x) for x in inputs], modulates))
        return with_unit_normals(planar[None], last.maps).clamp_(0, 1)

    return Fusion(fused, run)


def _as_maps(x: Tensor) -> Maps:
    maps = x.permute(0, 2, 3, 1)[0]
    return (maps if maps.stride(2) == 1 else maps.contiguous()).numpy()


def _as_tensor(maps: Maps) -> Tensor:
    return torch.from_numpy(maps.transpose(2, 0, 1)[None])
