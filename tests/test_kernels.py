"""The compiled kernels against torch's own operations."""

import numpy as np
import pytest
import torch
import torch.nn.functional as F
from hypothesis import given, settings
from hypothesis import strategies as st

from fastgen.draw.jit import compiler
from fastgen.draw.network.kernels.direct import DirectConvolution
from fastgen.draw.tensors import functional
from fastgen.draw.tensors.functional import resample
from fastgen.model.operations import Convolve, Noise, Resample
from fastgen.model.resampling import resampled_from
from fastgen.model.windows import Axis, Plane, Window

if not compiler.usable():
    pytest.skip("no kernels are compiled on this machine", allow_module_level=True)

from fastgen.draw.network.kernels.convolutions import Convolutions, supported
from fastgen.draw.network.kernels.high_pass import high_pass
from fastgen.draw.network.kernels.maps import new_maps
from fastgen.draw.network.kernels.noise import NoiseWriter
from fastgen.draw.network.kernels.planes import double, pixels
from fastgen.draw.network.kernels.resampling import interpolate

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


def in_torch(conv, x):
    return F.conv2d(x, torch.from_numpy(conv.weight), torch.from_numpy(conv.bias))


def convolution(inputs, outputs, kernel, activation):
    weight = random(outputs, inputs, kernel, kernel) / (kernel * inputs**0.5)
    return Convolve(
        level=0,
        channels=outputs,
        weight=weight.numpy(),
        bias=random(outputs).numpy(),
        activation=activation,
    )


@settings(max_examples=30)
@given(
    sides,
    sides,
    channels,
    st.sampled_from([1, 3]),
    st.lists(st.tuples(channels, activations), min_size=1, max_size=4),
)
def test_convolutions_are_torchs(height, width, inputs, kernel, layers):
    x = expected = random(1, inputs, height + kernel - 1, width + kernel - 1)
    convs = []
    for outputs, activation in layers:
        convs.append(convolution(expected.shape[1], outputs, 1 if convs else kernel, activation))
        expected = in_torch(convs[-1], expected)
        expected = functional.ACTIVATIONS[activation](expected)
    assert_close(Convolutions(convs)(fenced(x)), expected, 3e-4)


@settings(max_examples=30)
@given(sides, sides, st.integers(1, 30), st.integers(1, 12), st.integers(0, 1), st.integers(0, 1))
def test_a_convolution_can_enlarge_and_join_as_it_reads(height, width, kept, joined, top, left):
    window, plane = Window.at(1 + left, 1 + top, width + 2, height + 2), Plane((0,))
    x = random(1, kept, *map(len, resampled_from("linear", 0, window, plane)))
    rest, conv = random(1, joined, height + 2, width + 2), convolution(kept + joined, 9, 3, "none")
    both = functional.concatenate(resample(x, "linear", 0, window, plane), rest)
    drawn = Convolutions([conv]).of_enlarged(fenced(x), fenced(rest), top, left)
    assert_close(drawn, in_torch(conv, both), 3e-4)


@settings(max_examples=30)
@given(sides, sides, channels, channels, st.booleans())
def test_a_last_linear_layer_can_write_planes(height, width, inputs, outputs, alone):
    x = expected = random(1, inputs, height + 2, width + 2)
    convs = [convolution(inputs, inputs, 3, "none"), convolution(inputs, outputs, 1, "none")][
        alone:
    ]
    for conv in convs:
        expected = in_torch(conv, expected)
    drawn = Convolutions(convs, planar=True)(fenced(x))
    assert drawn.strides[1] == drawn.itemsize
    assert_close(drawn, expected, 3e-4)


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


@pytest.mark.parametrize(
    "layer", [(129, 8, 3, "none"), (8, 129, 1, "none"), (8, 8, 5, "none"), (8, 8, 3, "tanh")]
)
def test_other_convolutions_are_done_directly(layer):
    conv = convolution(*layer)
    assert not supported(conv)
    x = random(1, layer[0], 9, 19)
    expected = functional.ACTIVATIONS[conv.activation](in_torch(conv, x))
    assert_close(DirectConvolution(conv)(fenced(x)), expected, 1e-5)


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
    y = new_maps(height, width, count)
    y.fill(np.nan)
    interpolate(Resample(level=1, channels=count, mode="linear"), window, plane, fenced(x), y)
    assert_close(y[..., :count], resample(x, "linear", 1, window, plane), 1e-5)


@given(sides, sides, periods, st.integers(-(2**31), 2**31), st.integers(0, 2**32 - 1))
def test_noise_is_the_planes(height, width, period, corner, seed):
    window, plane = Window.at(corner, 5, width, height), Plane((seed,), x=Axis(period))
    noise = Noise(level=1, channels=8, stream=3, impulses=(2, 32))
    expected = functional.source_maps(noise, window, plane, torch.device("cpu"))
    y = new_maps(height, width, 8)
    NoiseWriter(noise)(y, window, plane)
    assert_close(y[..., :8], expected, 1e-6)


def test_a_kernel_refuses_an_array_with_gaps_in_its_last_axis():
    with pytest.raises(ValueError, match="contiguous"):
        high_pass(np.zeros((5, 5, 8), np.float32)[..., ::2], 1, np.zeros(4, np.float32))
