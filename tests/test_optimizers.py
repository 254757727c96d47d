"""Muon, SOAP, the schedule, and terms that take turns."""

import numpy as np
import pytest
import torch

from fastgen.learn.training import soap
from fastgen.learn.training.optimizers import (
    MatrixOptimizer,
    make_optimizer,
    orthogonalised,
    rate_share,
)
from fastgen.learn.training.settings import Schedule
from fastgen.learn.training.turns import Turns


@pytest.mark.parametrize("shape", [(8, 30), (30, 8)])
def test_muon_approaches_the_polar_factor(shape):
    matrix = torch.randn(shape, generator=torch.Generator().manual_seed(0))
    left, _, right = torch.linalg.svd(matrix, full_matrices=False)
    np.testing.assert_allclose(
        left.T @ orthogonalised(matrix[None])[0] @ right.T, np.eye(8), atol=0.35
    )


def soap_for(*weights):
    group = {"params": weights, "orthogonal": True, "soap": True}
    return MatrixOptimizer([group], lr=1, betas=(0.8, 0.99))


def test_soap_is_adam_in_the_kronecker_product_of_three_eigenbases():
    """For one of two weights that share each operation, and whose state is saved and loaded."""
    gradients = np.random.default_rng(0).normal(size=(3, 2, 5, 4, 9))
    weights = [torch.zeros(5, 4, 3, 3).double() for _ in range(2)]
    moments, first, second, optimizer = [0, 0, 0], 0, 0, soap_for(*weights)
    for both in gradients:
        g = both[1]
        products = [
            np.einsum(f"{a},{a.replace('x', 'y')}->xy", g, g) for a in ("xbc", "axc", "abx")
        ]
        moments = [soap.SECOND_BETA * old + new for old, new in zip(moments, products, strict=True)]
        a, b, c = (np.linalg.eigh(one)[1] for one in moments)
        basis, first = np.kron(np.kron(a, b), c), 0.8 * first + 0.2 * g.ravel()
        second = soap.SECOND_BETA * second + (basis.T @ g.ravel()) ** 2
        step = basis @ (basis.T @ (0.8 * first + 0.2 * g.ravel()) / second**0.5)
        for weight, gradient in zip(weights, both, strict=True):
            weight.zero_().grad = torch.from_numpy(gradient).view(weight.shape)
        saved, optimizer = optimizer.state_dict(), soap_for(*weights)
        optimizer.load_state_dict(saved)
        optimizer.step()
        wanted = -step * 5**0.5 / np.linalg.norm(step)
        np.testing.assert_allclose(weights[1].ravel(), wanted, atol=1e-7)


def test_soap_stands_still_without_a_gradient():
    weight = torch.ones(2, 2, 1, 1)
    weight.grad = torch.zeros_like(weight)
    soap_for(weight).step()
    assert weight.eq(1).all()


@pytest.mark.parametrize("steps", [2, 7])
def test_decay_over_a_schedule_is_the_same_at_any_length(steps):
    network = torch.nn.Sequential(torch.nn.Conv2d(2, 2, 1), torch.nn.Conv2d(2, 2, 1))
    before = [layer.weight.detach().clone() for layer in network]
    optimizer = make_optimizer({network: 0.3}, Schedule(steps=steps), shrinkage=2)
    for _ in range(steps):
        for group in optimizer.param_groups:
            group["lr"] = group["peak"] / 2
        (0 * network(torch.ones(2, 1, 1))).sum().backward()
        optimizer.step()
    torch.testing.assert_close([layer.weight for layer in network], [before[0] / np.e, before[1]])


def test_the_schedule_rises_holds_and_falls():
    loop = Schedule(steps=100, warmup=10, decay=0.5)
    assert [rate_share(step, loop) for step in (0, 9, 50, 75)] == pytest.approx([0.1, 1, 1, 0.52])


def test_terms_in_turn_keep_their_values_and_on_average_their_gradients():
    turns, x = Turns(["a", "b"], interval=3), torch.ones((), requires_grad=True)
    pulls = []
    for step in range(7):
        every = {"style": x, "a": 2 * x, "b": 5 * x}
        scored = {name: value for name, value in every.items() if name not in turns.resting(step)}
        terms = turns.completed(scored, step)
        assert terms == every
        pulls.append(torch.autograd.grad(sum(terms.values()), x)[0].item())
    assert pulls == [8, 16, 1, 7, 16, 1, 7]
