"""A flow layer, unrolled into operations. Part of the model format.

Its state z holds 2 x 2 cells in each of its own, as 4 C channels of unit variance. At noise level
s, z = (x + s n) / sqrt(1 + s^2), which is the straight path of flow matching (Lipman et al. 2023)
at t = s / (1 + s), rescaled. A step predicts x, preconditioned as in Karras et al. 2022, and then
moves to the next level as in Song et al. 2021, eq. 12. With guidance w the prediction becomes
x + w (x - x'), as in Karras et al. 2024, where the weaker denoiser x' is here a Wiener filter.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgen.model import operations as ops
from fastgen.model.blueprint import FlowSpec
from fastgen.model.guide import PATTERN_CHANNELS, Guide
from fastgen.model.resampling import ResampleMode

UNIFORM_TO_UNIT = 3**0.5  # the plane's noise has variance 1/3
LEAST_UNIT = 1e-6  # keeps a state with hardly any new noise within float32

# From a stored array's name and shape to the array.
Take = Callable[..., NDArray[np.float32]]


class Shares(NamedTuple):
    """Of the predicted x, the state and new noise, in the next state."""

    clean: float
    state: float
    noise: float


def state_scale(level: Any) -> Any:
    return (1 + level**2) ** -0.5


def next_state(spec: FlowSpec, step: int) -> Shares:
    """After the last step it is the prediction alone."""
    now, then = (*spec.noise_levels, 0.0)[step : step + 2]
    kept, scale = then / now * (1 - spec.renewal**2) ** 0.5, state_scale(then)
    return Shares(scale * (1 - kept), scale * kept / state_scale(now), scale * then * spec.renewal)


def level_widths(spec: FlowSpec) -> list[int]:
    """Down the U-Net, and up again."""
    return [*spec.widths, *spec.widths[-2::-1]]


def first_block(spec: FlowSpec) -> int:
    """Its place among the `level_widths`."""
    return 2 - spec.finest_blocks


def given_channels(spec: FlowSpec) -> int:
    """That the U-Net sees beside the state."""
    return spec.channels * bool(spec.doublings) + PATTERN_CHANNELS * spec.guide


def wiener_shape(spec: FlowSpec) -> tuple[int, ...]:
    """A filter for each step."""
    state, side = 4 * spec.channels, spec.wiener_side
    return len(spec.noise_levels), state, state + given_channels(spec), side, side


class Unrolled:
    """The arrays are those of `learn.layers.flow.Flow`, which says what each does."""

    def __init__(self, spec: FlowSpec, level: int, take: Take, streams: Iterator[int]) -> None:
        self.spec, self.level, self.take, self.streams = spec, level, take, streams
        self.state_channels, self.steps = 4 * spec.channels, len(spec.noise_levels)

    def result(self, x: ops.Operation | None, guide: Guide | None) -> ops.Operation:
        spec, count = self.spec, self.spec.channels
        if (x.channels if x else 0) != count * bool(spec.doublings):
            raise ValueError("a flow layer does not fit its input")
        colours, mean = self.take("colours", count, count), self.take("mean", count)
        whitener, given = self.take("whitener", count, count), list[ops.Operation]()
        jitter = self.take("jitter", count, count)
        if x:
            noise = self._noise(x.level, count + -count % 4)
            x = _mixed(
                [x, noise],
                [np.eye(count), UNIFORM_TO_UNIT * jitter @ np.eye(count, noise.channels)],
            )
            seen = _mixed([x], [whitener], -whitener @ mean)
            given.append(_resampled(seen, "linear", spec.doublings - 1))
        if spec.guide:
            if not guide:
                raise ValueError("a layer asks for a lattice guide, and there is none")
            given.append(ops.Pattern(level=self.level + 1, channels=PATTERN_CHANNELS, guide=guide))
        z = self._noise(self.level + 1, self.state_channels)
        for step in range(self.steps):
            z = self._step(step, z, ops.concatenated(z, *given))
        children = _mixed([z], [np.kron(colours, np.eye(4))], np.repeat(mean * (not x), 4))
        drawn = ops.Resample(level=self.level, channels=count, inputs=(children,), mode="shuffle")
        return ops.combined(ops.Add, drawn, _resampled(x, "linear", spec.doublings)) if x else drawn

    def _noise(self, level: int, channels: int) -> ops.Operation:
        return ops.Noise(level=level, channels=channels, stream=next(self.streams), impulses=())

    def _unit(self, step: int) -> float:
        """What the state before a step is divided by, such that the plane's noise is added to it
        as it is. The weights that read and write the state make up for that."""
        first = self.spec.noise_levels[0]
        noise = next_state(self.spec, step - 1).noise if step else first * state_scale(first)
        return float(max(UNIFORM_TO_UNIT * noise, LEAST_UNIT)) if noise else 1

    def _step(self, step: int, z: ops.Operation, seen: ops.Operation) -> ops.Operation:
        """Each operation is a pass through memory, so linear ones are folded together. The last
        block's sum is taken after the layer that follows it, which leaves fewer channels."""
        level, shares = self.spec.noise_levels[step], next_state(self.spec, step)
        gains, own = np.ones((seen.channels, 1, 1)), np.arange(z.channels)
        gains[own], unit, guidance = self._unit(step), self._unit(step + 1), self.spec.guidance
        x = self._u_net(step, seen, gains)
        inner, outer, shift = self._block(len(level_widths(self.spec)) - 1, step, x)
        skip, bias = self.take("output", self.steps, 2, z.channels)[step]
        clean = shares.clean * state_scale(level) * (1 + guidance) / unit
        kept = clean * (1 + skip) + shares.state / unit
        if guidance:
            wiener = self.take("wiener", *wiener_shape(self.spec))[step]
            taps = -shares.clean * guidance / unit * wiener
            taps[own, own, taps.shape[2] // 2, taps.shape[3] // 2] += kept
            total = ops.convolved(seen, taps * gains, 0 * bias)
        else:
            total = _mixed([z], [np.diag(kept * gains[0, 0])])
        if shares.noise:
            total = ops.combined(ops.Add, total, self._noise(z.level, z.channels))
        last = clean * level * self.take("last.weight", z.channels, x.channels, 1, 1)[..., 0, 0]
        total = ops.combined(ops.Add, _mixed([x], [last], clean * level * bias), total)
        folded = ops.convolved(inner, np.tensordot(last, outer, 1), last @ shift)
        return ops.combined(ops.Add, folded, total)

    def _u_net(self, step: int, x: ops.Operation, gains: NDArray[Any]) -> ops.Operation:
        """Up to its last block."""
        widths, skips = level_widths(self.spec), list[ops.Operation]()
        weight = self.take("first.weight", widths[0], x.channels, 3, 3) * gains
        x = ops.convolved(x, weight, self.take("first.bias", widths[0]))
        for index, width in enumerate(widths[1:]):
            if index >= first_block(self.spec):
                x = ops.combined(ops.Add, ops.convolved(*self._block(index, step, x)), x)
            if index < len(self.spec.widths) - 1:
                skips.append(x)
                x = self._linked(f"links.{index}", _resampled(x, "mean"), width)
            else:
                x = _resampled(self._linked(f"links.{index}", x, width), "linear")
                x = ops.combined(ops.Add, x, skips.pop())
        return x

    def _block(
        self, index: int, step: int, x: ops.Operation
    ) -> tuple[ops.Operation, NDArray[Any], NDArray[Any]]:
        """At that place among the `level_widths`: its inner maps, and its outer weight and bias."""
        name, width = f"blocks.{index - first_block(self.spec)}", x.channels
        (gain, bias), (gate, shift) = self.take(f"{name}.modulation", self.steps, 2, 2, width)[step]
        inner, outer = (
            self.take(f"{name}.{part}", width, width, 3, 3) * (1 + factor[:, None, None, None])
            for part, factor in (("inner", gain), ("outer", gate))
        )
        return ops.convolved(x, inner, bias, "hardswish"), outer, shift

    def _linked(self, name: str, x: ops.Operation, width: int) -> ops.Operation:
        weight = self.take(f"{name}.weight", width, x.channels, 1, 1)
        return ops.convolved(x, weight, self.take(f"{name}.bias", width))


def _mixed(
    parts: Sequence[ops.Operation], matrices: Sequence[NDArray[Any]], bias: Any = 0
) -> ops.Operation:
    """The sum of each part's channels times its matrix."""
    weight = np.hstack(matrices)[..., None, None]
    return ops.convolved(ops.concatenated(*parts), weight, np.zeros(len(weight)) + bias)


def _resampled(x: ops.Operation, mode: ResampleMode, times: int = 1) -> ops.Operation:
    for _ in range(times):
        level = x.level + (1 if mode == "mean" else -1)
        x = ops.Resample(level=level, channels=x.channels, inputs=(x,), mode=mode)
    return x
