"""Scoring the lesser terms in turn, since together they cost over half as much as VGG-19."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn


class Turns(nn.Module):
    """Each of the terms `names` is due at the first step, and then once in `interval` steps."""

    latest: Tensor

    def __init__(self, names: Sequence[str], interval: int) -> None:
        super().__init__()
        self.names, self.interval = list(names) if interval > 1 else [], interval
        self.register_buffer("latest", torch.zeros(len(self.names)) if self.names else None)

    def resting(self, step: int) -> list[str]:
        return [name for i, name in enumerate(self.names) if step and (step - i) % self.interval]

    def completed(self, scored: dict[str, Tensor], step: int) -> dict[str, Tensor]:
        """Every term's latest value. The gradient of one just `scored` makes up for its rest."""
        terms = dict(scored)
        for index, name in enumerate(self.names):
            if name in scored:
                self.latest[index] = value = scored[name].detach()
                terms[name] = value + (self.interval if step else 1) * (scored[name] - value)
            else:
                terms[name] = self.latest[index].clone()
        return terms
