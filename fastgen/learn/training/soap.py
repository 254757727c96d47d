"""SOAP (Vyas et al. 2024): Adam in the eigenbasis of Shampoo's preconditioner."""

from collections.abc import Sequence

import torch
from torch import Tensor

SECOND_BETA, TINY = 0.95, 1e-12
# From each of these steps on: how often the moments take in a gradient, and how often their
# eigenbases are found. Both settle, and a GPU must wait while the CPU finds the bases.
INTERVALS = {0: (1, 1), 4: (1, 8), 128: (4, 32)}
AXES = range(3)


def soap_state(weight: Tensor) -> dict[str, Tensor]:
    """What a weight (O, I, k, k) begins with. `first` and `second` are Adam's, in the bases."""
    flat = weight.flatten(2)
    state = {"first": torch.zeros_like(flat), "second": torch.zeros_like(flat)}
    for axis, side in enumerate(flat.shape):
        state |= {f"{name}{axis}": flat.new_zeros(side, side) for name in ("moments", "basis")}
    return state


def soap_directions(
    gradients: list[Tensor], states: list[dict[str, Tensor]], beta: float
) -> list[Tensor]:
    """Steps for stacks of convolutions' weights (N, O, I, k, k), each of length sqrt(O) as Muon's
    is. Their stacked `states` are updated.

    Outputs, inputs and taps each have a basis of their own: three small matrices, which a few
    noisy gradients estimate better than one large one.
    """
    bases = [_bases(g.flatten(3), state) for g, state in zip(gradients, states, strict=True)]
    ahead = [_rotated(g.flatten(3), own) for g, own in zip(gradients, bases, strict=True)]
    firsts, seconds = ([state[name] for state in states] for name in ("first", "second"))
    torch._foreach_mul_(seconds, SECOND_BETA)
    torch._foreach_addcmul_(seconds, ahead, ahead)
    torch._foreach_lerp_(firsts, ahead, 1 - beta)
    torch._foreach_lerp_(ahead, firsts, beta)  # Nesterov's momentum
    torch._foreach_add_(roots := torch._foreach_sqrt(seconds), TINY)
    torch._foreach_div_(ahead, roots)
    lengths = [torch.linalg.vector_norm(one, dim=(1, 2, 3), keepdim=True) for one in ahead]
    torch._foreach_add_(lengths, TINY)
    torch._foreach_div_(lengths, [one.shape[1] ** 0.5 for one in ahead])
    return [
        _rotated(one.div_(length), [basis.mT for basis in own]).view(g.shape)
        for one, length, own, g in zip(ahead, lengths, bases, gradients, strict=True)
    ]


def _bases(g: Tensor, state: dict[str, Tensor]) -> list[Tensor]:
    step, bases = int(state["step"][0]), [state[f"basis{n}"] for n in AXES]
    measured, refreshed = INTERVALS[max(start for start in INTERVALS if step >= start)]
    for axis in AXES if step % measured == 0 else ():
        rows = g.movedim(1 + axis, 1).flatten(2)
        state[f"moments{axis}"].baddbmm_(rows, rows.mT, beta=SECOND_BETA**measured, alpha=measured)
    if step % refreshed == 0:
        momentum = _rotated(state["first"], [basis.mT for basis in bases])
        for axis, basis in enumerate(bases):
            moments = state[f"moments{axis}"].cpu().double()
            scaled = (moments / moments.amax((1, 2), keepdim=True)).nan_to_num(0, 0, 0)
            basis.copy_(torch.linalg.eigh(scaled)[1].to(g.dtype))
        state["first"].copy_(_rotated(momentum, bases))
    return bases


def _rotated(x: Tensor, bases: Sequence[Tensor]) -> Tensor:
    """(N, O, I, T) in the coordinates of the columns of one basis for each of its last axes. Each
    is one large product, which moves the axis that it turns to the front."""
    shape = x.shape
    for basis in reversed(bases):
        if (side := basis.shape[1]) > 1:
            x = torch.bmm(basis.mT, x.reshape(len(x), -1, side).mT)
    return x.view(shape)
