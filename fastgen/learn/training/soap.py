"""SOAP (Vyas et al. 2024): Adam in the eigenbasis of Shampoo's preconditioner."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

SECOND_BETA = 0.95
# The bases are found at each of the first steps, and then now and again.
FIRST_STEPS, REFRESH_EVERY = 4, 8


def soap_direction(gradient: Tensor, state: dict[str, Any], beta: float) -> Tensor:
    """A step for a convolution's weights (O, I, k, k), of length sqrt(O) as Muon's is. `state`
    begins as a `step` of 0 and a `momentum` of zeros, and is updated.

    Outputs, inputs and taps each have a basis of their own: three small matrices, which a few
    noisy gradients estimate better than one large one.
    """
    g, step = gradient.flatten(2), int(state["step"])
    if not step:
        state["second"] = torch.zeros_like(g)
        state.update({f"moments{axis}": g.new_zeros(n, n) for axis, n in enumerate(g.shape)})
    for axis in range(3):
        rows = g.movedim(axis, 0).flatten(1)
        moments = state[f"moments{axis}"].addmm_(rows, rows.T, beta=SECOND_BETA)
        if step < FIRST_STEPS or step % REFRESH_EVERY == 0:
            scaled = (moments / moments.trace()).nan_to_num(0, 0, 0)
            state[f"basis{axis}"] = torch.linalg.eigh(scaled.cpu().double())[1].to(g)
    bases = [state[f"basis{axis}"] for axis in range(3)]
    ahead = gradient.lerp(state["momentum"].lerp_(gradient, 1 - beta), beta).flatten(2)
    g, ahead = _rotated(torch.stack([g, ahead]), bases)
    ahead = ahead / state["second"].mul_(SECOND_BETA).addcmul_(g, g).sqrt().add_(1e-12)
    direction = _rotated(ahead[None], [basis.T for basis in bases]).reshape(gradient.shape)
    state["step"] += 1
    scale: Tensor = len(g) ** 0.5 / (direction.norm() + 1e-12)
    return direction * scale


def _rotated(x: Tensor, bases: Sequence[Tensor]) -> Tensor:
    """(B, O, I, T) in the coordinates of the columns of one basis for each of its last axes."""
    outputs, inputs, taps = bases
    x = (outputs.T @ x.flatten(2)).view(x.shape) @ taps
    return (x.mT.contiguous() @ inputs).mT
