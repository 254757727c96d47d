"""SOAP (Vyas et al. 2024): Adam in the eigenbasis of Shampoo's preconditioner."""

from typing import Any

import torch
from torch import Tensor

SECOND_BETA = 0.95
REFRESH_EVERY = 8


def soap_direction(gradient: Tensor, state: dict[str, Any], beta: float) -> Tensor:
    """A step (O, I, k, k) for a convolution, of the length of an orthogonal one.

    Outputs, inputs and taps each have a basis of their own: three small matrices, which a few
    noisy gradients estimate better than one large one.
    """
    g = gradient.flatten(2)
    if "second" not in state:
        state.update(momentum=torch.zeros_like(g), second=torch.zeros_like(g))
        state.update({f"moments{d}": g.new_zeros(n, n) for d, n in enumerate(g.shape)})
    dims = [d for d, n in enumerate(g.shape) if n > 1]
    step = int(state["step"])
    for d in dims:
        rows = g.movedim(d, 0).flatten(1)
        state[f"moments{d}"].addmm_(rows, rows.T, beta=SECOND_BETA)
        if step % REFRESH_EVERY == 0 or step < 4:
            moments = state[f"moments{d}"]
            state[f"basis{d}"] = torch.linalg.eigh((moments / (moments.trace() + 1e-30)).cpu())[1].to(g)
    bases = [state.get(f"basis{d}") for d in range(3)]
    ahead = g.lerp(state["momentum"].lerp_(g, 1 - beta), beta)
    turned, ahead = _turned(torch.stack([g, ahead]), bases)
    state["second"].mul_(SECOND_BETA).addcmul_(turned, turned)
    scaled = ahead / state["second"].sqrt().add_(1e-12)
    direction = _turned(scaled[None], [None if b is None else b.T for b in bases])[0]
    state["step"] += 1
    return (direction * (len(g) ** 0.5 / (direction.norm() + 1e-12))).view(gradient.shape)


def _turned(x: Tensor, bases: list[Tensor | None]) -> Tensor:
    """(B, O, I, T) in other coordinates along its last three axes."""
    outputs, inputs, taps = bases
    shape = x.shape
    if outputs is not None:
        x = (outputs.T @ x.flatten(2)).view(shape)
    if taps is not None:
        x = x @ taps
    if inputs is not None:
        x = (x.mT.contiguous() @ inputs).mT
    return x
