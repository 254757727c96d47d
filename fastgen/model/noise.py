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
from numpy.typing import ArrayLike, NDArray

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


def hashed_bytes(keys: Words, x: Words, y: Words, channels: int) -> NDArray[np.uint8]:
    """Uniform bytes (B, H, W, channels) at coordinates that broadcast to (B, H, W)."""
    bits: Words = np.add(*hashed_lines(keys, x, y, channels))
    for multiplier in MULTIPLIERS:  # `scramble`: the cheap part, which is done for each cell
        bits *= np.uint32(multiplier)
        bits ^= bits >> 16
    return bits.view(np.uint8)[..., :channels]


def hash_inputs(
    plane: Plane, window: Window, level: int, stream: int
) -> tuple[Words, Words, Words]:
    """The keys (B,), x (1, W) and y (H, 1) of a window's cells."""
    y, x = (
        words(axis.wrap(indices(span), level))
        for axis, span in zip(plane.axes, window, strict=True)
    )
    return stream_keys(plane.seeds, stream), x[None], y[:, None]


def from_bytes(noise_bytes: NDArray[np.uint8], rarities: Sequence[int] = ()) -> NDArray[np.float32]:
    """Uniform noise (..., C) on [-1, 1], whose first channels are impulses of these rarities."""
    values = (noise_bytes.astype(np.float32) - BYTE_MIDDLE) / np.float32(BYTE_MIDDLE)
    for channel, (threshold, height) in enumerate(map(impulse_rule, rarities)):
        values[..., channel] = (values[..., channel] > threshold) * height
    return values


def impulse_rule(rarity: int) -> tuple[float, float]:
    """The uniform value above which a cell holds an impulse, and the impulse's height."""
    return (255.5 - 256 / rarity - BYTE_MIDDLE) / BYTE_MIDDLE, (rarity / 3) ** 0.5
