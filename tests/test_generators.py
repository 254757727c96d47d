import numpy as np
import pytest
import torch
import torch.nn.functional as F
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from fastgen.draw.tensors.functional import high_pass, resample, source_maps
from fastgen.learn.layers.generator import Generator
from fastgen.learn.runs.recipe_files import load_recipe
from fastgen.model.blueprint import ConvSpec, JoinSpec, ResampleSpec
from fastgen.model.noise import from_bytes
from fastgen.model.operations import Noise
from fastgen.model.windows import Plane, Window

CPU = torch.device("cpu")
WORD = 2**32


def noise(plane, window, level, stream, channels):
    op = Noise(level=level, channels=channels, stream=stream, impulses=())
    return source_maps(op, window, plane, CPU)


def reference_noise(seed, stream, channel, x, y):
    """The documented hash, in Python's own integers."""

    def mix(v):
        v %= WORD
        v = (v ^ v >> 16) * 0x7FEB352D % WORD
        v = (v ^ v >> 15) * 0x846CA68B % WORD
        return v ^ v >> 16

    key = mix(mix(seed) + mix(stream + 0x9E3779B9))
    bits = mix(mix(x) ^ key) + mix(mix(y) + mix(key + 0x9E3779B9 * (channel // 4 + 1)))
    for multiplier in (0x7FEB352D, 0x846CA68B):
        bits = bits * multiplier % WORD
        bits ^= bits >> 16
    return (bits >> 8 * (channel % 4) & 255) / 127.5 - 1


@given(st.integers(0, WORD - 1), st.integers(0, 9), *[st.integers(-(2**31), 2**31)] * 2)
def test_noise_is_the_documented_hash(seed, stream, x, y):
    drawn = noise(Plane((seed,)), Window.at(x, y, 1, 1), 0, stream, 7).ravel().tolist()
    assert drawn == pytest.approx(
        [reference_noise(seed, stream, c, x, y) for c in range(7)], abs=1e-6
    )


def test_noise_is_uniform_and_uncorrelated():
    window = Window.at(-64, 10**9, 128, 128)
    fields = torch.cat([noise(Plane((0, 1)), window, 0, stream, 8) for stream in (0, 1)])
    assert fields.var().item() == pytest.approx(1 / 3, rel=0.02)
    fields = fields.flatten(0, 1)
    neighbours = torch.cat([fields, fields.roll(1, 1), fields.roll(1, 2)]).flatten(1)
    assert (neighbours.corrcoef() - torch.eye(96)).abs().max() < 5 / 128


@pytest.mark.parametrize("rarity", [2, 32, 256])
def test_an_impulse_takes_the_top_bytes_and_keeps_the_mean_square(rarity):
    every_byte = np.arange(256, dtype=np.uint8)[:, None].repeat(2, 1)
    impulses, untouched = from_bytes(every_byte, [rarity]).T
    assert np.flatnonzero(impulses).tolist() == list(range(256 - 256 // rarity, 256))
    assert np.square(impulses).mean() == pytest.approx(1 / 3)
    assert untouched == pytest.approx(np.arange(256) / 127.5 - 1, abs=1e-6)


def hidden_layers(name):
    recipe = load_recipe(name)
    generator = Generator(recipe.stages(0, 3, False)[0].layers)
    return [(conv.weight.shape[1], conv.channels, conv.spec.kernel) for conv in generator.convs]


def test_thesis_ulyanov_has_the_layers_of_table_c3():
    branch = [(3, 8, 3), (8, 8, 3), (8, 8, 1)]
    scales = [[*branch, (w, w, 3), (w, w, 3), (w, w, 1)] for w in (16, 24, 32, 40)]
    joined = [layer for scale in scales for layer in scale]
    assert hidden_layers("thesis-ulyanov") == [*branch, *joined, (40, 3, 1)]


def test_thesis_johnson_has_the_layers_of_table_c3():
    down, up = [(3, 32, 9), (32, 64, 3), (64, 128, 3)], [(128, 64, 3), (64, 32, 3), (32, 3, 9)]
    assert hidden_layers("thesis-johnson") == down + [(128, 128, 3)] * 12 + up


def test_paper_sgan_has_five_5x5_layers():
    widths = [100, 512, 256, 128, 64, 3]
    assert hidden_layers("paper-sgan") == [(*widths[i : i + 2], 5) for i in range(5)]


def test_zeros_then_convolution_is_a_fractional_stride():
    last = ConvSpec(channels=3, kernel=5, activation="none")
    generator = Generator((JoinSpec(noise=2), ResampleSpec(mode="zeros"), last))
    generator.initialise(torch.Generator().manual_seed(0), torch.full((3,), 0.5))
    z = noise(Plane((0,)), Window.at(-1, -1, 7, 7), 1, 0, 2)
    weight = generator.convs[0].weight.flip(2, 3).transpose(0, 1)
    expected = F.conv_transpose2d(z, weight, stride=2)[..., 4:13, 4:13]
    drawn = 2 * generator(Window.at(0, 0, 9, 9), Plane((0,))) - 1
    np.testing.assert_allclose(drawn.detach(), expected.detach(), atol=1e-5)


def test_a_shuffle_lays_channels_out_as_torch_does():
    maps = torch.randn(2, 12, 3, 4, generator=torch.Generator().manual_seed(0))
    drawn = resample(maps, "shuffle", 0, Window.at(-1, 2, 7, 5), Plane((0, 1)))
    assert torch.equal(drawn, torch.pixel_shuffle(maps, 2)[:, :, :5, 1:])


def test_a_high_pass_subtracts_the_local_mean():
    maps = torch.randn(1, 2, 9, 8, generator=torch.Generator().manual_seed(0))
    drawn = high_pass(maps, 2)
    expected = maps.numpy() - ndimage.uniform_filter(maps.numpy(), (1, 1, 5, 5))
    np.testing.assert_allclose(drawn, expected[..., 2:-2, 2:-2], atol=1e-6)
