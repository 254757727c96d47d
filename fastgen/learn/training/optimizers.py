"""The optimisers and the learning-rate schedule."""

from collections.abc import Callable, Mapping
from typing import Any

import torch
from torch import Tensor, nn

from fastgen.learn.runs.adam import Adam
from fastgen.learn.training.settings import Schedule
from fastgen.learn.training.soap import soap_direction

# The quintic of Jordan et al. 2024, which drives every singular value towards 1.
NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)
# Beside either, Adam trains biases, normalisation and the last layer at this share of the rate.
ADAM_SHARE = 0.25
FINAL_RATE = 0.02


def orthogonalised(matrix: Tensor) -> Tensor:
    """The matrix with its singular values moved to between about 0.7 and 1.2."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    a, b, c = NEWTON_SCHULZ
    x: Tensor = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        square = x @ x.T
        x = torch.addmm(x, torch.addmm(square, square, square, beta=b, alpha=c), x, beta=a)
    return x


class MatrixOptimizer(Adam):
    """Adam, except that groups marked `orthogonal` take Muon's steps, or with `soap` SOAP's.

    `torch.optim.Muon` takes no convolutions, and works in bfloat16, which most CPUs emulate.
    """

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        with torch.no_grad():
            for group in self.param_groups:
                for weight in group["params"] if group["orthogonal"] else ():
                    self._move(weight, group)
                    weight.grad = None  # so that Adam passes over it
        super().step()
        return loss

    def _move(self, weight: Tensor, group: dict[str, Any]) -> None:
        if weight.grad is None:
            return
        beta, state = group["betas"][0], self.state[weight]
        if not state:  # Adam's loading of a checkpoint expects a step in every state
            state.update(step=torch.zeros(()), momentum=torch.zeros_like(weight))
        gradient = weight.grad.add(weight, alpha=group["weight_decay"])
        if group["soap"]:
            weight.sub_(soap_direction(gradient, state, beta), alpha=group["lr"])
            return
        ahead = gradient.lerp_(state["momentum"].lerp_(gradient, 1 - beta), beta).flatten(1)
        gain = max(1, ahead.shape[0] / ahead.shape[1]) ** 0.5
        weight.sub_(orthogonalised(ahead).reshape(weight.shape), alpha=group["lr"] * gain)


def make_optimizer(rates: Mapping[nn.Module, float], settings: Schedule) -> MatrixOptimizer:
    """One optimiser for several networks, each at its own peak rate."""
    groups = [group for network in rates for group in _groups(network, rates[network], settings)]
    second_beta = 0.99 if settings.optimizer != "adam" else 0.999
    return MatrixOptimizer(groups, betas=(settings.momentum, second_beta), foreach=True)


def _groups(network: nn.Module, rate: float, settings: Schedule) -> list[dict[str, Any]]:
    trained = [p for p in network.parameters() if p.requires_grad]
    *hidden, last = (p for p in trained if p.ndim == 4)
    vectors = [p for p in trained if p.ndim != 4]
    matrices, decay = settings.optimizer != "adam", settings.weight_decay
    adam_rate = rate * ADAM_SHARE if matrices else rate
    method = {"orthogonal": matrices, "soap": settings.optimizer == "soap"}
    return [
        {"params": hidden, **method, "peak": rate, "weight_decay": decay},
        {"params": [last], "orthogonal": False, "peak": adam_rate, "weight_decay": decay},
        {"params": vectors, "orthogonal": False, "peak": adam_rate},
    ]


def rate_share(step: int, settings: Schedule) -> float:
    """The share of the peak rate at a step counted from 0: up, level, then down in a line."""
    falling = (1 - step / settings.steps) / settings.decay + FINAL_RATE if settings.decay else 1
    return min((step + 1) / max(settings.warmup, 1), 1, falling)
