"""Noise as a pure function of (seed, stream, channel, x, y). Part of the model format.

All arithmetic is on 32-bit words and wraps:

    key(stream)  = mix(mix(seed) + mix(stream + GOLDEN))
    column(x)    = mix(mix(x) ^ key)
    row(y, word) = mix(mix(y) + mix(key + GOLDEN * (word + 1)))
    bits         = scramble(column + row)

The four bytes of `bits`, lowest first, are channels 4 * word to 4 * word + 3. A byte b gives
the uniform value (b - 127.5) / 127.5. As an impulse of rarity n it gives sqrt(n / 3) where
b >= 256 - 256 / n, and else 0, which has the same mean square.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor

from fastgen.model.windows import Plane, Window, indices

Words = NDArray[np.uint32]

GOLDEN = 0x9E3779B9
# The multipliers of Chris Wellons's "lowbias32" integer hash (public domain).
MULTIPLIERS = (0x7FEB352D, 0x846CA68B)
BYTE_MIDDLE = 127.5


def words(values: ArrayLike) -> Words:
    """Integers modulo 2**32, with at least one dimension so that NumPy wraps in silence."""
    return np.atleast_1d(np.asarray(values, dtype=np.int64)).astype(np.uint32)


def mix(x: Words) -> Words:
    """A bijection of 32-bit words in which each input bit reaches every output bit."""
    x = (x ^ (x >> 16)) * np.uint32(MULTIPLIERS[0])
    x = (x ^ (x >> 15)) * np.uint32(MULTIPLIERS[1])
    return (x ^ (x >> 16)).astype(np.uint32, copy=False)


@lru_cache(maxsize=64)
def stream_keys(seeds: tuple[int, ...], stream: int) -> Words:
    """One key for each seed, shape (B,). The array is shared: do not change it."""
    return mix(mix(words(seeds)) + mix(words(stream + GOLDEN)))


def hashed_lines(keys: Words, x: Words, y: Words, channels: int) -> tuple[Words, Words]:
    """The hashes of columns and of rows, which broadcast to (B, H, W, words)."""
    keys = keys.reshape(-1, 1, 1, 1)
    salts = mix(keys + words(GOLDEN * np.arange(1, -(-channels // 4) + 1)))
    return mix(mix(x)[..., None] ^ keys), mix(mix(y)[..., None] + salts)


def hashed_bytes(keys: Words, x: Words, y: Words, channels: int, device: torch.device) -> Tensor:
    """Uniform bytes (B, H, W, channels) at coordinates that broadcast to (B, H, W)."""
    column, row = (
        torch.from_numpy(part.view(np.int32)).to(device)
        for part in hashed_lines(keys, x, y, channels)
    )
    return _scramble(column + row).view(torch.uint8)[..., :channels]


def _scramble(bits: Tensor) -> Tensor:
    """The cheap part done for each pixel: twice multiply, then fold the top half down."""
    for multiplier in MULTIPLIERS:
        bits *= (multiplier ^ 2**31) - 2**31  # the same word, as the signed integer torch takes
        bits ^= (bits >> 16).bitwise_and_(0xFFFF)
    return bits


def unit_range(noise_bytes: Tensor) -> Tensor:
    """Bytes (B, H, W, C) as channels-last floats (B, C, H, W) on [-1, 1]."""
    return noise_bytes.float().sub_(BYTE_MIDDLE).div_(BYTE_MIDDLE).permute(0, 3, 1, 2)


def noise(
    plane: Plane, window: Window, level: int, stream: int, channels: int, device: torch.device
) -> Tensor:
    """Independent uniform noise (B, channels, H, W) on [-1, 1], in 256 steps."""
    y, x = (
        words(axis.wrap(indices(span), level))
        for axis, span in zip(plane.axes, window, strict=True)
    )
    keys = stream_keys(plane.seeds, stream)
    return unit_range(hashed_bytes(keys, x[None, :], y[:, None], channels, device))


def impulse_rule(rarity: int) -> tuple[float, float]:
    """The uniform value above which a cell holds an impulse, and the impulse's height."""
    return (255.5 - 256 / rarity - BYTE_MIDDLE) / BYTE_MIDDLE, (rarity / 3) ** 0.5


def make_impulses_(uniform: Tensor, rarities: Sequence[int]) -> Tensor:
    """Turn the first channels of `noise` into impulses, on which a network can stamp objects."""
    for channel, rarity in zip(uniform.unbind(1), rarities, strict=False):
        threshold, height = impulse_rule(rarity)
        channel.gt_(threshold).mul_(height)
    return uniform
