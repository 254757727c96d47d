"""Operations as differentiable torch functions on maps (B, C, H, W), for training and for a GPU."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import torch
import torch.nn.functional as F
from numpy.typing import ArrayLike
from torch import Tensor

from fastgen.draw.network import reference
from fastgen.images.maps import Map, channel_slices
from fastgen.model import operations as ops
from fastgen.model.lattice import CYCLE
from fastgen.model.noise import BYTE_MIDDLE, MULTIPLIERS, hash_inputs, hashed_lines, impulse_rule
from fastgen.model.resampling import INTERPOLATING, ResampleMode, resampled_from, taps
from fastgen.model.windows import Indices, Plane, Window

# They may overwrite their argument.
ACTIVATIONS: dict[str, Callable[[Tensor], Tensor]] = {
    "none": lambda x: x,
    "relu": torch.relu_,
    "leaky": lambda x: F.leaky_relu_(x, ops.LEAKY_SLOPE),
    "tanh": torch.tanh,
    "hardswish": F.hardswish,
}


def sent(values: Tensor | ArrayLike, device: torch.device) -> Tensor:
    """From the CPU, without waiting for the device. MPS would read them after they are freed."""
    return torch.as_tensor(values, device="cpu").to(device, non_blocking=device.type != "mps")


def computed(
    op: ops.Operation, window: Window, plane: Plane, xs: Sequence[Tensor], device: torch.device
) -> Tensor:
    """Any operation that has no weights, from its inputs on its source."""
    match op:
        case ops.Noise() | ops.Pattern() | ops.CellNoise():
            return source_maps(op, window, plane, device)
        case ops.Resample():
            return resample(xs[0], op.mode, op.level, window, plane)
        case ops.HighPass():
            return high_pass(xs[0], op.radius)
        case ops.Concatenate():
            return concatenate(*xs)
        case ops.Add():
            return xs[0] + xs[1]
        case ops.Modulate():
            return modulate(*xs)
        case ops.Pixels():  # clamping first would tilt long normals
            return with_unit_normals((xs[0] + 1) / 2, op.maps).clamp_(0, 1)
    raise NotImplementedError(type(op).__name__)


def source_maps(op: ops.Source, window: Window, plane: Plane, device: torch.device) -> Tensor:
    """Noise or the lattice's guide, for each of the plane's seeds."""
    if isinstance(op, ops.Noise):
        return _noise(op, window, plane, device)
    planes = [replace(plane, seeds=(seed,)) for seed in plane.seeds]
    if isinstance(op, ops.Pattern):
        return torch.cat(
            [pattern(op, op.guide.phases(one, window, op.level), device) for one in planes]
        )
    cells = np.stack([reference.cell_noise(op, window, one) for one in planes])
    return sent(cells, device).permute(0, 3, 1, 2)


def _noise(op: ops.Noise, window: Window, plane: Plane, device: torch.device) -> Tensor:
    lines = hashed_lines(*hash_inputs(plane, window, op.level, op.stream), op.channels)
    bits = torch.add(*(sent(part.view(np.int32), device) for part in lines))
    for multiplier in MULTIPLIERS:
        bits *= (multiplier ^ 2**31) - 2**31  # the same word, as the signed integer torch takes
        bits ^= (bits >> 16).bitwise_and_(0xFFFF)
    values = bits.view(torch.uint8)[..., : op.channels].float().sub_(BYTE_MIDDLE).div_(BYTE_MIDDLE)
    for channel, (threshold, height) in enumerate(map(impulse_rule, op.impulses)):
        values[..., channel].gt_(threshold).mul_(height)
    return values.permute(0, 3, 1, 2)


def pattern(op: ops.Pattern, phases: Sequence[Indices], device: torch.device) -> Tensor:
    """(1, 2, H, W), at phases as `Guide.phases` gives them."""
    table = sent(op.guide.table(op.level)[:-1, :-1], device).permute(2, 0, 1)
    columns, rows = (sent(np.float32(part.T % CYCLE / CYCLE), device) for part in phases)
    grid = (columns + rows[:, None]).frac_() * 2 - 1
    return F.grid_sample(table[None], grid[None], align_corners=True)


def resample(x: Tensor, mode: ResampleMode, level: int, window: Window, plane: Plane) -> Tensor:
    """Maps on `window`, from maps on `resampled_from` it."""
    even = plane.halves_evenly(level)
    if mode == "shuffle":
        x = F.pixel_shuffle(x, 2)
    elif even and mode in ("repeat", "linear"):
        x = F.interpolate(x, scale_factor=2.0, mode="bilinear" if mode == "linear" else "nearest")
    if even and mode in ("repeat", "linear", "shuffle"):
        source = resampled_from(mode, level, window, plane)
        return x[(..., *window.within(Window(*(range(2 * s.start, 2 * s.stop) for s in source))))]
    x = x.permute(0, 2, 3, 1)
    for dim, axis, span in zip((1, 2), plane.axes, window, strict=True):
        first, share = taps(mode, level, axis, span)
        cells = sent(first, x.device)
        taken = x.index_select(dim, cells)
        if share is not None:
            other = x.index_select(dim, cells + 1) if mode in INTERPOLATING else x.new_zeros(())
            taken = taken.lerp(other, torch.from_numpy(share).to(x).view(-1, *[1] * (3 - dim)))
        x = taken
    return x.permute(0, 3, 1, 2)


def concatenate(*parts: Tensor) -> Tensor:
    """Along channels. The result is channels-last whatever the parts are."""
    return torch.cat([part.permute(0, 2, 3, 1) for part in parts], 3).permute(0, 3, 1, 2)


def high_pass(x: Tensor, radius: int) -> Tensor:
    """From (B, C, H, W) to (B, C, H - 2 radius, W - 2 radius)."""
    side, channels = 2 * radius + 1, x.shape[1]
    box = x.new_full((channels, 1, side, 1), 1 / side)  # quicker than pooling
    mean = F.conv2d(F.conv2d(x, box, groups=channels), box.mT, groups=channels)
    return x[..., radius:-radius, radius:-radius] - mean


def modulate(x: Tensor, gain: Tensor) -> Tensor:
    return x.addcmul(x + 1, gain)


def with_unit_normals(pixels: Tensor, maps: Sequence[Map]) -> Tensor:
    """Pixels (..., C, H, W) with each normal map's vectors, 2 * RGB - 1, scaled to length 1."""
    for one, channels in channel_slices(maps):
        if one.unit_vectors:
            before, rgb, after = pixels.tensor_split([channels.start, channels.start + 3], -3)
            vectors = rgb - 0.5
            length = vectors.square().sum(-3, keepdim=True).clamp_min(1e-12).sqrt()
            pixels = torch.cat([before, 0.5 + 0.5 * vectors / length, after], -3)
    return pixels
