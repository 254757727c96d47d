"""The noise and the lattice guide as ONNX operators, bit for bit as the sampler has them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fastgen.export.onnx_graph import Value
from fastgen.lattice.guide import (
    CELL_CHANNELS,
    CELL_STREAM,
    OWNER_SIDE,
    PLACE_BITS,
    SHIFT_STREAMS,
    Guide,
)
from fastgen.lattice.lattice import CYCLE
from fastgen.plane import noise
from fastgen.plane.windows import Plane


def _words(x: Value) -> Value:
    return (x % 2**32).to(np.uint32)


def _mix(x: Value) -> Value:
    x = (x ^ (x >> 16)) * noise.MULTIPLIERS[0]
    x = (x ^ (x >> 15)) * noise.MULTIPLIERS[1]
    return x ^ (x >> 16)


def _key(seed: Value, stream: ArrayLike) -> Value:
    return _mix(_mix(_words(seed)) + noise.mix(noise.words(np.add(stream, noise.GOLDEN))))


def hashed_noise(seed: Value, stream: int, x: Value, y: Value, channels: int) -> Value:
    """Noise (1, channels, H, W) at coordinates that broadcast to (H, W)."""
    key, numbers = _key(seed, stream), np.arange(channels)
    salts = _mix(key + noise.words(noise.GOLDEN * np.unique(numbers // 4 + 1))).reshape(-1, 1, 1)
    bits = _mix(_mix(_words(x)) ^ key) + _mix(_mix(_words(y)) + salts)
    for multiplier in noise.MULTIPLIERS:
        bits = bits * multiplier
        bits = bits ^ (bits >> 16)
    values = (bits[numbers // 4] >> (8 * (numbers % 4)).reshape(1, -1, 1, 1)).op("BitwiseAnd", 255)
    return (values.to(np.float32) - noise.BYTE_MIDDLE) / noise.BYTE_MIDDLE


def with_impulses(uniform: Value, rarities: Sequence[int], channels: int) -> Value:
    """`noise.make_impulses_` of noise (1, channels, H, W)."""
    parts = []
    for channel, rarity in enumerate(rarities):
        threshold, height = noise.impulse_rule(rarity)
        hits = uniform.indexed("Gather", [channel], axis=1).op("Greater", threshold)
        parts.append(hits.to(np.float32) * height)
    if not parts:
        return uniform
    rest = uniform.indexed("Slice", [len(parts)], [channels], [1])
    return parts[0].op("Concat", *parts[1:], rest, axis=1)


def _phases(guide: Guide, seed: Value, x: Value, y: Value, level: int) -> tuple[Value, Value]:
    """The part for each column and the part for each row, of the cells x (1, W) and y (H, 1)."""
    steps = guide.frame(Plane((0,))).steps
    across, down = (
        (index * 2**level + 2**level // 2) * steps[:, axis, None, None]
        for axis, index in enumerate((x, y))
    )
    return across, down + _key(seed, SHIFT_STREAMS).to(np.int64).reshape(2, 1, 1)


def pattern(guide: Guide, seed: Value, x: Value, y: Value, level: int) -> Value:
    """(1, 2, H, W)."""
    phases = _phases(guide, seed, x, y, level)
    columns, rows = ((part % CYCLE).to(np.float32) / CYCLE - 0.5 for part in phases)
    grid = (columns + rows).op("Transpose", perm=[1, 2, 0]).indexed("Unsqueeze", [0])
    table = seed.graph.constant(guide.table(level).cpu().numpy(), np.float32)
    return table.op("GridSample", grid, align_corners=1)


def cell_noise(guide: Guide, seed: Value, x: Value, y: Value, level: int) -> Value:
    """(1, 2, H, W)."""
    (across, down), unit = _phases(guide, seed, x, y, level), CYCLE >> PLACE_BITS
    phases = (across // unit + down // unit) // (2**PLACE_BITS // OWNER_SIDE)
    inside = phases % OWNER_SIDE
    owners = seed.graph.constant(guide.owner_offsets, np.int8).to(np.int64)
    cell = phases // OWNER_SIDE + owners.op("Gather", inside[1] * OWNER_SIDE + inside[0], axis=1)
    cell = cell * np.diag(guide.frame(Plane((0,))).identify).reshape(2, 1, 1)
    return hashed_noise(seed, CELL_STREAM, cell[0], cell[1], CELL_CHANNELS)
