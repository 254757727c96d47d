"""The optimisers and the learning-rate schedule."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from typing import Any, cast

import torch
from torch import Tensor, nn

from fastgen.learn.runs.adam import Adam
from fastgen.learn.training.settings import Schedule
from fastgen.learn.training.soap import soap_directions, soap_state

# The quintic of Jordan et al. 2024, which drives every singular value towards 1.
NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)
FINAL_RATE = 0.02


def orthogonalised(matrices: Tensor) -> Tensor:
    """Matrices (N, rows, columns) with their singular values moved to between about 0.7 and 1.2."""
    if matrices.shape[1] > matrices.shape[2]:
        return orthogonalised(matrices.mT).mT
    a, b, c = NEWTON_SCHULZ
    x: Tensor = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    for _ in range(5):
        square = x @ x.mT
        x = torch.baddbmm(x, torch.baddbmm(square, square, square, beta=b, alpha=c), x, beta=a)
    return x


def muon_directions(
    gradients: list[Tensor], states: list[dict[str, Tensor]], beta: float
) -> Iterator[Tensor]:
    for gradient, state in zip(gradients, states, strict=True):
        ahead = gradient.lerp_(state["momentum"].lerp_(gradient, 1 - beta), beta)
        gain = max(1, ahead.shape[1] / ahead[0, 0].numel()) ** 0.5
        yield gain * orthogonalised(ahead.flatten(2)).reshape(ahead.shape)


class MatrixOptimizer(Adam):
    """Adam, except that groups marked `orthogonal` take Muon's steps, or with `soap` SOAP's.

    `torch.optim.Muon` takes no convolutions, and works in bfloat16, which most CPUs emulate.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._stacks: dict[Tensor, dict[str, Tensor]] = {}

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        with torch.no_grad():
            for group in (one for one in self.param_groups if one["orthogonal"]):
                if moved := [weight for weight in group["params"] if weight.grad is not None]:
                    self._move(moved, group)
        super().step()
        return loss

    def _move(self, moved: list[Tensor], group: dict[str, Any]) -> None:
        """Weights of one shape are stacked, and so share each operation."""
        shapes, beta = dict.fromkeys(one.shape for one in moved), group["betas"][0]
        alike = [[one for one in moved if one.shape == shape] for shape in shapes]
        states = [self._stacked(some, group["soap"]) for some in alike]
        if decay := group["weight_decay"]:
            torch._foreach_add_([cast(Tensor, one.grad) for one in moved], moved, alpha=decay)
        gradients = [torch.stack([cast(Tensor, one.grad) for one in some]) for some in alike]
        steps = (soap_directions if group["soap"] else muon_directions)(gradients, states, beta)
        if shrinkage := group.get("shrinkage"):
            torch._foreach_mul_(moved, math.exp(-shrinkage * group["lr"] / group["peak"]))
        torch._foreach_sub_([*chain(*alike)], [*chain(*steps)], alpha=group["lr"])
        torch._foreach_add_([state["step"] for state in states], 1)
        for weight in moved:
            weight.grad = None  # so that Adam passes over it

    def _stacked(self, weights: list[Tensor], soap: bool) -> dict[str, Tensor]:
        """Each weight's own state, which is what is saved and loaded, becomes a view of this."""
        first, states = weights[0], [self.state[weight] for weight in weights]
        if first not in self._stacks:
            blank = soap_state(first) if soap else {"momentum": torch.zeros_like(first)}
            blank["step"] = torch.zeros(())
            stacks = {k: torch.stack([one.get(k, v) for one in states]) for k, v in blank.items()}
            for index, state in enumerate(states):
                state.update({name: stack[index] for name, stack in stacks.items()})
            self._stacks[first] = stacks
        return self._stacks[first]


def make_optimizer(
    rates: Mapping[nn.Module, float],
    settings: Schedule,
    adam_share: float = 0.25,
    shrinkage: float = 0,
) -> MatrixOptimizer:
    """One optimiser for several networks, each at its own peak rate. Beside Muon or SOAP, Adam
    trains biases, normalisation and the last layer at its share of the rate.

    `shrinkage` is decoupled weight decay (Loshchilov and Hutter 2019), over the whole schedule.
    """
    matrices, groups = settings.optimizer != "adam", list[dict[str, Any]]()
    penalty = {"weight_decay": settings.weight_decay}
    method = {"soap": settings.optimizer == "soap", "shrinkage": shrinkage / settings.steps}
    method |= {"orthogonal": matrices, "fused": not matrices}
    for network, rate in rates.items():
        trained = [p for p in network.parameters() if p.requires_grad]
        *hidden, last = (p for p in trained if p.ndim == 4)
        adam = {"orthogonal": False, "fused": True, "peak": rate * (adam_share if matrices else 1)}
        groups += [
            {"params": hidden, "peak": rate, **method, **penalty},
            {"params": [last], **adam, **penalty},
            {"params": [p for p in trained if p.ndim != 4], **adam},
        ]
    return MatrixOptimizer(groups, betas=(settings.momentum, 0.99 if matrices else 0.999))


def rate_share(step: int, settings: Schedule) -> float:
    """The share of the peak rate at a step counted from 0: up, level, then down in a line."""
    falling = (1 - step / settings.steps) / settings.decay + FINAL_RATE if settings.decay else 1
    return min((step + 1) / max(settings.warmup, 1), 1, falling)
