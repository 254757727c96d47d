"""A flow layer: its U-Net, and its sampler unrolled into operations. Part of the model format.

Its state z holds 2 x 2 cells in each of its own, as 4 C channels of unit variance. With noise of
deviation sigma, z = (x + sigma n) / sqrt(1 + sigma^2), which is the straight path of flow matching
(Lipman et al. 2023) at t = sigma / (1 + sigma), rescaled. Each evaluation of the U-Net predicts x,
preconditioned as in Karras et al. 2022, and the sampler then moves to the next sigma as in Song et
al. 2021, eq. 12. With guidance w the prediction becomes x + w (x - x'), as in Karras et al. 2024,
where the weaker denoiser x' is here a Wiener filter.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from itertools import count
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from fastgen.model import operations as ops
from fastgen.model.blueprint import FlowSpec
from fastgen.model.guide import PATTERN_CHANNELS, Guide

UNIFORM_TO_UNIT = 3**0.5  # the plane's noise has variance 1/3
LEAST_UNIT = 1e-6  # keeps a state with hardly any new noise within float32

# From a stored array's name and shape to the array.
Take = Callable[..., NDArray[np.float32]]
Maps = TypeVar("Maps")


class Shares(NamedTuple):
    """Of the predicted x, the state and new noise, in the next state."""

    clean: float
    state: float
    noise: float


def state_scale(sigma: Any) -> Any:
    return (1 + sigma**2) ** -0.5


def next_state(spec: FlowSpec, evaluation: int) -> Shares:
    """After the last evaluation it is the prediction alone."""
    now, then = (*spec.noise_levels, 0.0)[evaluation : evaluation + 2]
    kept, scale = then / now * (1 - spec.eta**2) ** 0.5, state_scale(then)
    return Shares(scale * (1 - kept), scale * kept / state_scale(now), scale * then * spec.eta)


def level_widths(spec: FlowSpec) -> list[int]:
    """Down the U-Net, and up again."""
    return [*spec.widths, *spec.widths[-2::-1]]


def block_widths(spec: FlowSpec) -> list[int]:
    return level_widths(spec)[2 - spec.finest_blocks :]


def u_net(
    spec: FlowSpec,
    x: Maps,
    *,
    block: Callable[[int, Maps], Maps],
    link: Callable[[int, Maps], Maps],
    halved: Callable[[Maps], Maps],
    doubled: Callable[[Maps], Maps],
    added: Callable[[Maps, Maps], Maps],
) -> tuple[Maps, int]:
    """From the first convolution's maps to the last block's input, with that block's number.
    Training runs it on tensors, and drawing on operations. A `link` changes the width."""
    skips, blocks, depth = list[Maps](), count(), len(spec.widths) - 1
    for down in range(depth):
        skips.append(block(next(blocks), x) if down or spec.finest_blocks == 2 else x)
        x = link(down, halved(skips[-1]))
    for up in range(depth, 2 * depth):
        x = added(doubled(link(up, block(next(blocks), x))), skips.pop())
    return x, next(blocks)


def given_channels(spec: FlowSpec) -> int:
    """That the U-Net sees beside the state."""
    return spec.channels * bool(spec.doublings) + PATTERN_CHANNELS * spec.guide


def wiener_shape(spec: FlowSpec) -> tuple[int, ...]:
    """A filter for each evaluation."""
    state, side = 4 * spec.channels, spec.wiener_side
    return len(spec.noise_levels), state, state + given_channels(spec), side, side


class Unrolled:
    """The arrays are those of `learn.methods.flow.layer.Flow`, which says what each does."""

    def __init__(self, spec: FlowSpec, level: int, take: Take, streams: Iterator[int]) -> None:
        self.spec, self.level, self.take, self.streams = spec, level, take, streams
        self.state_channels, self.evaluations = 4 * spec.channels, len(spec.noise_levels)

    def result(self, x: ops.Operation | None, guide: Guide | None) -> ops.Operation:
        spec, size = self.spec, self.spec.channels
        if (x.channels if x else 0) != size * bool(spec.doublings):
            raise ValueError("a flow layer does not fit its input")
        colours, mean = self.take("colours", size, size), self.take("mean", size)
        whitener, given = self.take("whitener", size, size), list[ops.Operation]()
        jitter = self.take("jitter", size, size)
        if x:
            noise = self._noise(x.level, size + -size % 4)
            x = _mixed(
                [x, noise],
                [np.eye(size), UNIFORM_TO_UNIT * jitter @ np.eye(size, noise.channels)],
            )
            seen = _mixed([x], [whitener], -whitener @ mean)
            given.append(ops.resampled(seen, "linear", spec.doublings - 1))
        if spec.guide:
            given.append(ops.pattern(guide, self.level + 1))
        z = self._noise(self.level + 1, self.state_channels)
        for evaluation in range(self.evaluations - 1):
            z = self._next(evaluation, ops.concatenated(z, *given), np.eye(z.channels), 0)
        into_colours = np.kron(colours, np.eye(4)), np.repeat(mean * (not x), 4)
        z = self._next(self.evaluations - 1, ops.concatenated(z, *given), *into_colours)
        drawn = ops.resampled(z, "shuffle")
        if not x:
            return drawn
        return ops.combined(ops.Add, drawn, ops.resampled(x, "linear", spec.doublings))

    def _noise(self, level: int, channels: int) -> ops.Operation:
        return ops.Noise(level=level, channels=channels, stream=next(self.streams), impulses=())

    def _unit(self, evaluation: int) -> float:
        """What the state before an evaluation is divided by, such that the plane's noise is added
        to it as it is. The weights that read and write the state make up for that."""
        first = self.spec.noise_levels[0]
        noise = (
            next_state(self.spec, evaluation - 1).noise
            if evaluation
            else first * state_scale(first)
        )
        return float(max(UNIFORM_TO_UNIT * noise, LEAST_UNIT)) if noise else 1

    def _next(
        self, evaluation: int, seen: ops.Operation, matrix: NDArray[Any], offset: Any
    ) -> ops.Operation:
        """The next state, before its new noise times `matrix` plus `offset`.

        Linear layers are folded together wherever that leaves fewer products. So the last layer is
        applied to each part of the last block's sum, which then has few channels.
        """
        size = self.state_channels
        sigma, shares = self.spec.noise_levels[evaluation], next_state(self.spec, evaluation)
        gains, own = np.ones((seen.channels, 1, 1)), np.arange(size)
        gains[own], unit = self._unit(evaluation), self._unit(evaluation + 1)
        guidance = self.spec.guidance_at(evaluation)
        width = self.spec.widths[0]
        first = self.take("first.weight", width, seen.channels, 3, 3) * gains
        start: ops.Operation = ops.convolved(seen, first, self.take("first.bias", width))
        x, last_block = u_net(
            self.spec,
            start,
            block=partial(self._residual, evaluation),
            link=self._linked,
            halved=partial(ops.resampled, mode="mean"),
            doubled=partial(ops.resampled, mode="linear"),
            added=partial(ops.combined, ops.Add),
        )
        skip, bias = self.take("output", self.evaluations, 2, size)[evaluation]
        clean = shares.clean * state_scale(sigma) * (1 + guidance) / unit
        last = clean * sigma * self.take("last.weight", size, x.channels, 1, 1)[..., 0, 0]
        side = self.spec.wiener_side if guidance else 1
        taps = np.zeros((size, seen.channels, side, side))
        wiener = self.take("wiener", *wiener_shape(self.spec)) if self.spec.guidance else taps
        if guidance:
            taps -= shares.clean * guidance / unit * wiener[evaluation]
        taps[own, own, side // 2, side // 2] += clean * (1 + skip) + shares.state / unit
        last, taps = matrix @ last, np.tensordot(matrix, taps * gains, 1)
        (enlarged, fine), shift = x.inputs, clean * sigma * matrix @ bias + offset
        terms = [
            _then(self._branch(evaluation, last_block, x), last, shift),
            ops.resampled(_mixed(enlarged.inputs, [last]), "linear"),
        ]
        if fine is start and side == 3:
            both = _then(start, last)
            terms.append(ops.convolved(seen, both.weight + taps, both.bias))
        else:
            terms += _then(fine, last), ops.convolved(seen, taps, 0 * bias)
        if shares.noise:
            terms.append(self._noise(seen.level, size))
        return reduce(partial(ops.combined, ops.Add), terms)

    def _residual(self, evaluation: int, index: int, x: ops.Operation) -> ops.Operation:
        return ops.combined(ops.Add, self._branch(evaluation, index, x), x)

    def _branch(self, evaluation: int, index: int, x: ops.Operation) -> ops.Operation:
        """What a block adds to its input."""
        name, width = f"blocks.{index}", x.channels
        (gain, bias), (gate, shift) = self.take(
            f"{name}.modulation", self.evaluations, 2, 2, width
        )[evaluation]
        inner, outer = (
            self.take(f"{name}.{part}", width, width, 3, 3) * (1 + factor[:, None, None, None])
            for part, factor in (("inner", gain), ("outer", gate))
        )
        if isinstance(x, ops.Convolve) and not x.margin and x.inputs[0].channels <= width:
            bias = bias + inner.sum((2, 3)) @ x.bias
            inner = np.moveaxis(np.tensordot(inner, x.weight[..., 0, 0], (1, 0)), 3, 1)
            x = x.inputs[0]
        return ops.convolved(ops.convolved(x, inner, bias, "hardswish"), outer, shift)

    def _linked(self, index: int, x: ops.Operation) -> ops.Operation:
        name, width = f"links.{index}", level_widths(self.spec)[index + 1]
        weight = self.take(f"{name}.weight", width, x.channels, 1, 1)[..., 0, 0]
        bias = self.take(f"{name}.bias", width)
        if isinstance(x, ops.Add) and width < x.channels:
            branch, kept = x.inputs
            return ops.combined(ops.Add, _then(branch, weight, bias), _then(kept, weight))
        return _mixed([x], [weight], bias)


def _then(x: ops.Operation, matrix: NDArray[Any], bias: Any = 0) -> ops.Convolve:
    """A 1x1 layer, folded into `x` if that is a convolution. Those that it meets are linear."""
    if isinstance(x, ops.Convolve):
        return ops.convolved(x.inputs[0], np.tensordot(matrix, x.weight, 1), matrix @ x.bias + bias)
    return _mixed([x], [matrix], bias)


def _mixed(
    parts: Sequence[ops.Operation], matrices: Sequence[NDArray[Any]], bias: Any = 0
) -> ops.Convolve:
    """The sum of each part's channels times its matrix."""
    weight = np.hstack(matrices)[..., None, None]
    return ops.convolved(ops.concatenated(*parts), weight, np.zeros(len(weight)) + bias)
