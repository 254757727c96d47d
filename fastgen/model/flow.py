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

    def _step(self, step: int, z: ops.Operation, seen: ops.Operation) -> ops.Operation:
        """Each operation is a pass through memory, so linear ones are folded together: the first
        state is bare noise, whose gain goes into the weights that read it."""
        level, shares = self.spec.noise_levels[step], next_state(self.spec, step)
        gains, own = np.ones((seen.channels, 1, 1)), np.arange(z.channels)
        gains[own] = 1 if step else UNIFORM_TO_UNIT * level * state_scale(level)
        features, guidance = self._u_net(step, seen, gains), self.spec.guidance
        skip, bias = self.take("output", self.steps, 2, z.channels)[step]
        weight = self.take("last.weight", z.channels, features.channels, 1, 1)[..., 0, 0]
        clean = shares.clean * state_scale(level) * (1 + guidance)
        kept = clean * (1 + skip) + shares.state
        if guidance:
            taps = -shares.clean * guidance * self.take("wiener", *wiener_shape(self.spec))[step]
            taps[own, own, taps.shape[2] // 2, taps.shape[3] // 2] += kept
            linear = ops.convolved(seen, taps * gains, 0 * bias)
        else:
            linear = _mixed([z], [np.diag(kept * gains[0, 0])])
        predicted = _mixed([features], [clean * level * weight], clean * level * bias)
        total = ops.combined(ops.Add, linear, predicted)
        if not shares.noise:
            return total
        noise, gain = self._noise(z.level, z.channels), UNIFORM_TO_UNIT * shares.noise
        return ops.combined(ops.Add, _mixed([noise], [gain * np.eye(z.channels)]), total)

    def _u_net(self, step: int, x: ops.Operation, gains: NDArray[Any]) -> ops.Operation:
        widths, skips = level_widths(self.spec), list[ops.Operation]()
        weight = self.take("first.weight", widths[0], x.channels, 3, 3) * gains
        x = ops.convolved(x, weight, self.take("first.bias", widths[0]))
        for index, width in enumerate(widths):
            if index >= len(self.spec.widths):
                x = _resampled(self._linked(f"links.{index - 1}", x, width), "linear")
                x = ops.combined(ops.Add, x, skips.pop())
            elif index:
                skips.append(x)
                x = self._linked(f"links.{index - 1}", _resampled(x, "mean"), width)
            if (block := index - first_block(self.spec)) >= 0:
                x = self._block(f"blocks.{block}", step, x)
        return x

    def _block(self, name: str, step: int, x: ops.Operation) -> ops.Operation:
        width, y = x.channels, x
        modulation = self.take(f"{name}.modulation", self.steps, 2, 2, width)[step]
        for part, (gain, bias) in zip(("inner", "outer"), modulation, strict=True):
            weight = self.take(f"{name}.{part}", width, width, 3, 3) * (
                1 + gain[:, None, None, None]
            )
            y = ops.convolved(y, weight, bias, "hardswish" if part == "inner" else "none")
        return ops.combined(ops.Add, y, x)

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
