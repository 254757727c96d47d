"""Winograd's F(6x6, 3x3) (Lavin and Gray 2016) along one axis. It needs a fifth of the products."""

from collections.abc import Sequence

import numpy as np

from fastgen.draw.jit.tracing import Value

TILE, SPAN = 6, 8  # the sides of a tile's output and input
POINTS = np.array([0, 1, -1, 2, -2, 0.5, -0.5])  # and infinity
SCALES = np.array([1, -2 / 9, -2 / 9, 1 / 90, 1 / 90, 32 / 45, 32 / 45])
FILTER_TRANSFORM = np.vstack([SCALES[:, None] * np.vander(POINTS, 3, increasing=True), [0, 0, 1]])


def input_transform(d: Sequence[Value]) -> list[Value]:
    """From SPAN cells to SPAN points."""
    u, v, p, q = d[2] - d[4], d[6] - d[4], d[1] - d[3], d[5] - d[3]
    pairs = [
        (u + v - 2.25 * d[4], p + q - 2.25 * d[3], 1.0),
        (v + 0.25 * u, p + 4 * q, 0.5),
        (v + 4 * u, q + 4 * p, 0.5),
    ]
    middle = (even + sign * gain * odd for even, odd, gain in pairs for sign in (1, -1))
    return [d[0] - d[6] - 5.25 * u, *middle, d[7] - d[1] - 5.25 * q]


def output_transform(m: Sequence[Value]) -> list[Value]:
    """From SPAN points to TILE cells."""
    even, odd = [m[i] + m[i + 1] for i in (1, 3, 5)], [m[i] - m[i + 1] for i in (1, 3, 5)]
    powers = [a + 2.0**n * b + 0.5**n * c for n, (a, b, c) in enumerate([even, odd] * 3)]
    return [m[0] + powers[0], *powers[1:-1], powers[-1] + m[7]]
