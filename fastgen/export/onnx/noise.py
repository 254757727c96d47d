"""The noise as ONNX operators, bit for bit as `model.noise` has it. Both forms use it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fastgen.export.onnx.graph import Value
from fastgen.model import noise
from fastgen.model.guide import (
    CELL_CHANNELS,
    CELL_STREAM,
    FRACTION_BITS,
    OWNER_BITS,
    OWNER_SIDE,
    Guide,
)


def _mix(x: Value) -> Value:
    xorshift, (first, second) = x.graph.xorshift, noise.MULTIPLIERS
    return xorshift(xorshift(xorshift(x, 16) * first, 15) * second, 16)


def stream_keys(seed: Value, streams: ArrayLike) -> Value:
    """In the shape of `streams`, which has three axes."""
    return _mix(_mix(seed) + noise.mix(noise.words(np.add(streams, noise.GOLDEN))))


def word_numbers(channels: int) -> noise.Words:
    """Four channels are the bytes of one word."""
    return noise.words(range(-(-channels // 4)))


def hash_parts(keys: Value, x: Value, y: Value, words: noise.Words) -> tuple[Value, Value]:
    """The part of the hash for each column, and the part for each row and word."""
    salts = _mix(keys + (words + 1) * np.uint32(noise.GOLDEN))
    return _mix(x.graph.xor(_mix(x), keys)), _mix(_mix(y) + salts)


def uniform(bits: Value, channels: int) -> Value:
    """Noise (1, channels, H, W) from the sums (words, H, W) of `hash_parts`."""
    for multiplier in noise.MULTIPLIERS:
        bits = bits.graph.xorshift(bits * multiplier, 16)
    numbers = np.arange(channels)
    values = bits.graph.byte(bits[numbers // 4], (8 * (numbers % 4)).reshape(1, -1, 1, 1))
    return (values.to(np.float32) - noise.BYTE_MIDDLE) / noise.BYTE_MIDDLE


def hashed_noise(seed: Value, stream: int, x: Value, y: Value, channels: int) -> Value:
    """Noise (1, channels, H, W) at words that broadcast to (H, W)."""
    keys = stream_keys(seed, [[[stream]]])
    column, row = hash_parts(keys, x, y, word_numbers(channels).reshape(-1, 1, 1))
    return uniform(column + row, channels)


def with_impulses(values: Value, rarities: Sequence[int], channels: int) -> Value:
    """As `noise.from_bytes` makes them, in noise (1, channels, H, W)."""
    if not rarities:
        return values
    thresholds, heights = np.array([noise.impulse_rule(n) for n in rarities]).T[..., None, None]
    first = values.indexed("Slice", [0], [len(rarities)], [1])
    impulses: Value = (first - thresholds).op("Ceil").op("Relu") * heights
    if len(rarities) == channels:
        return impulses
    return impulses.op("Concat", values.indexed("Slice", [len(rarities)], [channels], [1]), axis=1)


def noise_of_cells(seed: Value, first: Value, second: Value) -> Value:
    """(1, 2, H, W), for lattice cells that these two words name."""
    return hashed_noise(seed, CELL_STREAM, first, second, CELL_CHANNELS)


def owning_cells(guide: Guide, phases: Value) -> Value:
    """The lattice cells (2, H, W) whose noise shows at phases with `FRACTION_BITS` of fraction."""
    cell, inside = divmod(phases // (1 << FRACTION_BITS - OWNER_BITS), 1 << OWNER_BITS)
    owners = phases.graph.constant(guide.owner.reshape(2, -1), np.int32).to(phases.dtype)
    return cell + owners.take(inside[1] * OWNER_SIDE + inside[0], 1)
