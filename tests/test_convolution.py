"""The convolutions that training runs as kernels, against torch's own in float64."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import torch
import torch.nn.functional as F

from fastgen.learn.convolution.padded import FrozenConvReLU, modulated_conv

# Pictures, inputs, outputs, height and width: ragged channels and tiles, and several batches.
SHAPES = [(1, 3, 64, 1, 2), (3, 12, 20, 9, 14), (2, 48, 32, 16, 24)]


@pytest.fixture(params=[1, 2])
def threads(request):
    before = torch.get_num_threads()
    torch.set_num_threads(request.param)
    yield
    torch.set_num_threads(before)


def normal(*shapes):
    random = torch.Generator().manual_seed(0)
    return [torch.randn(shape, generator=random) for shape in shapes]


def assert_same(found, expected, inputs):
    """And their gradients."""
    results = []
    for function, dtype in (found, torch.float32), (expected, torch.float64):
        own = [one.to(dtype).detach().requires_grad_() for one in inputs]
        y = function(*own)
        results.append([y, *torch.autograd.grad(y, own, normal(y.shape)[0].to(dtype))])
    for one, wanted in zip(*results, strict=True):
        assert (one - wanted).norm() < 1e-4 * wanted.norm()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("wraps", [False, True])
def test_a_modulated_convolution_and_its_gradients(shape, wraps, threads):
    count, inputs, outputs, *size = shape

    def found(x, weight, modulation, addend):
        return modulated_conv(x, weight / 8, modulation, wraps, addend, hardswish=True)

    def expected(x, weight, modulation, addend):
        y = F.conv2d(F.pad(x, [1] * 4, "circular" if wraps else "constant"), weight / 8)
        gain, bias = modulation[..., None, None].unbind(1)
        return F.hardswish(y * (1 + gain) + bias) + addend

    shapes = (count, inputs, *size), (outputs, inputs, 3, 3), (count, 2, outputs)
    assert_same(found, expected, normal(*shapes, (count, outputs, *size)))


@pytest.mark.parametrize("shape", [*SHAPES, (2, 256, 128, 22, 18)])
def test_a_frozen_convolution_and_its_gradient(shape, threads):
    count, inputs, outputs, *size = shape
    x, weight, bias = normal((count, inputs, *size), (outputs, inputs, 3, 3), (outputs,))

    def expected(x):  # squared, so that the gradient does not jump where rounding tips the ReLU
        return F.conv2d(x, weight.double(), bias.double(), padding=1).relu().square()

    assert_same(lambda x: FrozenConvReLU(weight, bias)(x).square(), expected, [x])


@pytest.mark.skipif(os.name != "posix", reason="it guards pages by mprotect")
@pytest.mark.parametrize(("lanes", "at_end"), [(4, False), (16, True)])
def test_the_layouts_of_neon_and_avx_512_stay_between_guard_pages(lanes, at_end):
    program = f"""
import guard_pages, test_convolution as tests
from fastgen.draw.jit import machine
machine.Target.lanes = {lanes}
guard_pages.guard_kernels({at_end})
tests.test_a_modulated_convolution_and_its_gradients((3, 12, 128, 9, 14), {at_end}, None)
tests.test_a_frozen_convolution_and_its_gradient((2, 512, 48, 22, 18), None)
"""
    subprocess.run([sys.executable, "-c", program], cwd=Path(__file__).parent, check=True)
