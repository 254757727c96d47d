"""The compiled kernels against torch's own operations."""

from functools import partial, reduce

import numpy as np
import pytest
import torch
import torch.nn.functional as F
from hypothesis import given, settings
from hypothesis import strategies as st

from fastgen.draw.jit import compiler
from fastgen.draw.network.steps import run_steps, translate
from fastgen.draw.tensors import functional
from fastgen.draw.tensors.functional import resample
from fastgen.model import operations as ops
from fastgen.model.operations import Noise, Resample
from fastgen.model.program import program_of, windows
from fastgen.model.resampling import resampled_from
from fastgen.model.windows import Axis, Plane, Window

if not compiler.usable():
    pytest.skip("no kernels are compiled on this machine", allow_module_level=True)

from fastgen.draw.network.kernels.back_end import KernelBackEnd
from fastgen.draw.network.kernels.high_pass import high_pass
from fastgen.draw.network.kernels.maps import new_maps
from fastgen.draw.network.kernels.noise import write_noise
from fastgen.draw.network.kernels.planes import double, pixels
from fastgen.draw.network.kernels.resampling import interpolated

sides, channels = st.integers(1, 70), st.sampled_from([1, 3, 8, 12, 17, 44, 128])
periods = st.none() | st.integers(1, 40)
activations = st.sampled_from(["none", "relu", "leaky"])


def random(*shape):
    return torch.randn(shape, generator=torch.Generator().manual_seed(sum(shape)))


def fenced(x):
    """(1, C, H, W) as maps among NaNs, which spoil the result of any stray read."""
    wide = F.pad(x[0].permute(1, 2, 0), (9,) * 6, value=torch.nan).contiguous()
    return wide.numpy()[9:-9, 9:-9, 9:-9]


def assert_close(maps, expected, tolerance):
    np.testing.assert_allclose(maps, expected[0].permute(1, 2, 0), rtol=0, atol=tolerance)


def given_maps(channels, level=0):
    return ops.Operation(level=level, channels=channels)


def convolved(x, outputs, kernel, activation="none"):
    weight = random(outputs, x.channels, kernel, kernel) / (kernel * x.channels**0.5)
    return ops.convolved(x, weight.numpy(), random(outputs).numpy(), activation)


def resampled(x, mode):
    level = x.level + (1 if mode == "mean" else -1)
    return Resample(level=level, channels=x.channels, inputs=(x,), mode=mode)


def added(*parts):
    return reduce(partial(ops.combined, ops.Add), parts)


def check(last, window, plane, steps):
    """The kernels take so many `steps` and give what torch gives."""
    program = program_of(last)
    needed, expected, inputs = windows(program, {last: window}, plane), {}, {}
    for op in program:
        read = op.source(needed[op], plane)
        xs = [expected[one][(..., *read.within(needed[one]))] for one in op.inputs]
        if not xs:
            expected[op] = random(1, op.channels, *map(len, needed[op]))
            inputs[op] = fenced(expected[op]), needed[op]
        elif isinstance(op, ops.Convolve):
            y = F.conv2d(*xs, torch.from_numpy(op.weight), torch.from_numpy(op.bias))
            expected[op] = functional.ACTIVATIONS[op.activation](y)
        else:
            expected[op] = functional.computed(op, needed[op], plane, xs, torch.device("cpu"))
    own = [step for step in translate(program, KernelBackEnd()) if step.reads]
    assert len(own) == steps
    drawn = run_steps(own, inputs, needed, plane)[last][0]
    assert_close(drawn, expected[last], 5e-4)
    return drawn


views = st.tuples(
    st.builds(Window.at, st.integers(-9, 9), st.integers(-9, 9), sides, sides),
    st.builds(Plane, st.just((0,)), st.builds(Axis, periods), st.builds(Axis, periods)),
)


@settings(max_examples=30)
@given(
    views,
    channels,
    st.sampled_from([1, 3, 5]),
    st.lists(st.tuples(channels, activations), min_size=1, max_size=4),
)
def test_convolutions_are_torchs(view, inputs, kernel, layers):
    x = given_maps(inputs)
    for outputs, activation in layers:
        x = convolved(x, outputs, 1 if x.inputs else kernel, activation)
    planar = len(layers) > 1 and activation == "none"
    drawn = check(x, *view, steps=1)
    assert drawn.strides[1 if planar else 2] == drawn.itemsize


@settings(max_examples=30)
@given(views, st.integers(1, 30), st.integers(0, 12), st.booleans())
def test_a_convolution_can_enlarge_and_join_or_add_as_it_reads(view, kept, joined, adds):
    x = resampled(given_maps(kept, 1), "linear")
    x = added(x, given_maps(kept)) if adds else ops.concatenated(x, *[given_maps(joined)][:joined])
    check(convolved(x, 9, 3, "hardswish"), *view, steps=1)


@settings(max_examples=30)
@given(views, channels, st.lists(st.sampled_from([0, 1, 3, 5, 7]), max_size=3), st.integers(0, 9))
def test_a_sum_of_convolutions_and_other_maps_is_one_step(view, outputs, kernels, joined):
    terms = [
        convolved(given_maps(5 + n), outputs, kernel) if kernel else given_maps(outputs)
        for n, kernel in enumerate([1, *kernels])
    ]
    total = added(resampled(given_maps(outputs, 1), "linear"), *terms)
    check(ops.concatenated(total, *[given_maps(joined)][:joined]), *view, steps=1)


@settings(max_examples=30)
@given(views, channels, st.booleans())
def test_a_sum_is_halved_in_the_same_step(view, outputs, skips):
    x = convolved(given_maps(5), outputs, 3)
    mean = resampled(x, "mean")
    check(added(resampled(mean, "linear"), x) if skips else mean, *view, steps=1 + skips)


@pytest.mark.parametrize(
    "layer", [(513, 8, 3), (8, 513, 1), (129, 8, 5), (8, 8, 3, "tanh"), (8, 8, 1, "hardswish")]
)
def test_convolutions_beyond_the_kernel_are_torchs_too(layer):
    check(convolved(given_maps(layer[0]), *layer[1:]), Window.at(0, 0, 9, 7), Plane((0,)), steps=1)


@given(sides, sides, st.integers(1, 5), st.integers(0, 1), st.integers(0, 1), st.integers(0, 1))
def test_planes_are_doubled_and_made_pixels(height, width, count, top, left, gain):
    window, plane = Window.at(1 + left, 1 + top, width, height), Plane((0,))
    a = random(1, count, height, width)
    b = random(1, count, *map(len, resampled_from("linear", 0, window, plane)))
    doubled = resample(b, "linear", 0, window, plane)
    combined = (functional.modulate if gain else torch.add)(a, doubled)
    own, coarse, y = (fenced(x.permute(0, 3, 1, 2)) for x in (a, b, a))
    for draw, expected in [
        (lambda: double(coarse, y, (top, left)), doubled),
        (lambda: pixels(own, y, False, coarse, (top, left), gain), (combined + 1) / 2),
        (lambda: pixels(own, y, True), ((a + 1) / 2).clamp(0, 1)),
    ]:
        draw()
        np.testing.assert_allclose(y, expected[0], atol=1e-5)
        assert np.isfinite(y.base).sum() == y.size


@settings(max_examples=30)
@given(sides, sides, channels, st.integers(1, 12))
def test_the_high_pass_is_torchs(height, width, count, radius):
    x = random(1, count, height + 2 * radius, width + 2 * radius)
    bias = random(count)
    expected = functional.high_pass(x, radius) + bias[:, None, None]
    assert_close(high_pass(fenced(x), radius, bias.numpy()), expected, 1e-5)


@given(sides, sides, channels, periods, periods, st.integers(-99, 99))
def test_enlarging_is_torchs(height, width, count, down, across, corner):
    window, plane = Window.at(corner, -corner, width, height), Plane((0,), Axis(down), Axis(across))
    x = random(1, count, *map(len, resampled_from("linear", 1, window, plane)))
    y = interpolated(Resample(level=1, channels=count, mode="linear"), window, plane, fenced(x))
    assert_close(y, resample(x, "linear", 1, window, plane), 1e-5)


@given(sides, sides, periods, st.integers(-(2**31), 2**31), st.integers(0, 2**32 - 1))
def test_noise_is_the_planes(height, width, period, corner, seed):
    window, plane = Window.at(corner, 5, width, height), Plane((seed,), x=Axis(period))
    noise = Noise(level=1, channels=8, stream=3, impulses=(2, 32))
    expected = functional.source_maps(noise, window, plane, torch.device("cpu"))
    y = new_maps(height, width, 8)
    write_noise(noise, y, window, plane)
    assert_close(y[..., :8], expected, 1e-6)


def test_a_kernel_refuses_an_array_with_gaps_in_its_last_axis():
    with pytest.raises(ValueError, match="contiguous"):
        high_pass(np.zeros((5, 5, 8), np.float32)[..., ::2], 1, np.zeros(4, np.float32))
