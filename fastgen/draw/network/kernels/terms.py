"""A sum of convolutions and other maps as the table and the weights that its kernel reads."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.jit.kernel import aligned
from fastgen.draw.network.kernels.maps import LANES, whole
from fastgen.draw.network.kernels.products import OUTPUTS, QUAD, UNROLLED
from fastgen.draw.network.kernels.tiles import offset_of
from fastgen.draw.network.kernels.winograd import FILTER_TRANSFORM
from fastgen.model.operations import LEAKY_SLOPE, Convolve

MAX_CHANNELS = 512
# Each activation is max(x, slope x), but for hardswish, which a 1x1 layer may not have.
SLOPES = {"none": 1.0, "relu": 0.0, "leaky": LEAKY_SLOPE, "hardswish": -1.0}
FILTERS = np.kron(FILTER_TRANSFORM, FILTER_TRANSFORM).astype(np.float32)
Weights = NDArray[np.float32]


class Term(NamedTuple):
    """`conv` of some maps, or they themselves. They have so many `channels`, and are input number
    `fine` from channel `shift` on, plus input number `coarse` enlarged."""

    conv: Convolve | None
    channels: int
    fine: Any
    coarse: Any
    shift: int = 0


class Role:
    """An input of Winograd's products; maps to add; a last 1x1 layer into planes; another 1x1 layer
    after the sum; and a 1x1 term that begins the sum, or adds to it."""

    TRANSFORMED, ADDED, PLANAR, CHAINED, MIXED, MIXED_IN = range(6)


class Row(NamedTuple):
    """`later` counts the layers that follow. `place` is its first channel among all that are
    transformed, or its first row of weights. `down` and `across` say where in a larger filter its
    3x3 lies."""

    role: Any
    later: Any
    place: Any
    inputs: Any
    outputs: Any
    fine: Any
    coarse: Any
    shift: Any = 0
    down: Any = 0
    across: Any = 0


class Packed(NamedTuple):
    """`quads` are where each UNROLLED transformed channels lie in a batch. The sum has so many
    `outputs`, and `later` layers follow it, of which the last has so many `channels`."""

    table: Any
    weights: Any
    slopes: Any
    quads: Any
    outputs: Any
    later: Any
    planar: Any
    channels: Any


def depth(conv: Convolve) -> int:
    """A larger filter is a sum of 3x3 ones, each of which reads its input at another offset."""
    return whole(conv.weight.shape[1], LANES) * len(_offsets(conv))


def supported(conv: Convolve) -> bool:
    narrow = max(depth(conv), conv.channels) <= MAX_CHANNELS
    return narrow and SLOPES.get(conv.activation, -2) >= (-1 if conv.margin else 0)


def pack(terms: Sequence[Term], outputs: int, layers: Sequence[Convolve], planar: bool) -> Packed:
    """The convolutions are `supported`, and only a term that is alone has an activation. Input 0
    has no channels. With `planar` the last layer is linear, and leaves each channel in one piece.
    """
    rows, slopes, later, place = list[Row](), list[float](), len(layers), 0
    groups, quads = whole(outputs, OUTPUTS) // OUTPUTS, list[int]()
    biases = np.zeros(groups * OUTPUTS, np.float32)
    filters = [np.zeros((3, 3, 0, len(biases)), np.float32)]
    for term in terms:
        if (conv := term.conv) and conv.margin:
            rest = np.zeros(
                (*conv.weight.shape[2:], whole(term.channels, UNROLLED), len(biases)), "f"
            )
            rest[..., : term.channels, : conv.channels] = conv.weight.transpose(2, 3, 1, 0)
            biases[: conv.channels] += conv.bias
            for i, j in _offsets(conv):
                filters.append(rest[i : i + 3, j : j + 3].copy())
                rest[i : i + 3, j : j + 3] = 0
                rows.append(Row(Role.TRANSFORMED, 0, place, term.channels, 0, *term[2:], i, j))
                slopes.append(SLOPES[conv.activation])
                quads += range(place, place + term.channels, UNROLLED)
                place += whole(term.channels, LANES)
    start, matrices = groups * (1 + len(FILTERS) * len(quads) * UNROLLED), list[Weights]()

    def mix(role: int, conv: Convolve, outputs: int, fine: int = 0) -> None:
        first = start + sum(map(len, matrices))
        rows.append(Row(role, later, first, conv.weight.shape[1], outputs, fine, 0))
        slopes.append(SLOPES[conv.activation])
        matrices.append(_for_planes(conv) if role == Role.PLANAR else _for_maps(conv, outputs))

    for term in terms:
        if term.conv and not term.conv.margin:
            mix(Role.MIXED_IN if rows else Role.MIXED, term.conv, outputs, term.fine)
    for term in terms:
        if not term.conv:
            rows.append(Row(Role.ADDED, later, 0, term.channels, 0, *term[2:]))
            slopes.append(1)
    for conv in layers:
        later -= 1
        mix(Role.PLANAR if planar and not later else Role.CHAINED, conv, conv.channels)
    # Biases, then (points, groups of outputs, inputs), then each 1x1 layer.
    weights = aligned(start + sum(map(len, matrices)), OUTPUTS)
    taps = np.concatenate(filters, 2).reshape(9, -1, groups, OUTPUTS).swapaxes(1, 2).reshape(9, -1)
    weights[:groups] = biases.reshape(-1, OUTPUTS)
    np.matmul(FILTERS, taps, out=weights[groups:start].reshape(len(FILTERS), -1))
    weights[start:] = np.vstack([weights[:0], *matrices])
    channels = layers[-1].channels if layers else outputs
    sizes = offset_of(np.array(quads, np.int64)), outputs, len(layers), int(planar), channels
    return Packed(np.array(rows, np.int64), weights, np.array(slopes, np.float32), *sizes)


def _offsets(conv: Convolve) -> list[tuple[int, ...]]:
    side = conv.weight.shape[2]
    return list(product([min(start, side - 3) for start in range(0, side, 3)], repeat=2))


def _for_maps(conv: Convolve, outputs: int) -> Weights:
    """For each group of outputs, the biases and then a row for each input."""
    matrix = np.zeros((whole(outputs, OUTPUTS), 1 + conv.weight.shape[1]), np.float32)
    matrix[: conv.channels] = np.column_stack([conv.bias, conv.weight[..., 0, 0]])
    return matrix.reshape(-1, OUTPUTS, matrix.shape[1]).transpose(0, 2, 1).reshape(-1, OUTPUTS)


def _for_planes(conv: Convolve) -> Weights:
    """For each QUAD of outputs, the biases and then a row for each QUAD of inputs."""
    outputs, inputs = conv.weight.shape[:2]
    matrix = np.zeros((whole(outputs, QUAD), QUAD + whole(inputs, QUAD)), np.float32)
    matrix[:outputs, 0], matrix[:outputs, QUAD : QUAD + inputs] = conv.bias, conv.weight[..., 0, 0]
    return matrix.reshape(len(matrix) // QUAD, QUAD, -1, QUAD).swapaxes(1, 2).reshape(-1, OUTPUTS)
