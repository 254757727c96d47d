"""The torch back end, which draws a network on a GPU."""

from collections.abc import Callable

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.draw.network.steps import Fusion, Readers
from fastgen.draw.tensors import functional
from fastgen.draw.tensors.devices import exact_float32
from fastgen.model import operations as ops
from fastgen.model.windows import Plane, Window


class TorchBackEnd:
    piece = 1024, 1024

    def __init__(self, device: str) -> None:
        self.device = torch.device(device)

    def empty(self, *shape: int) -> Tensor:
        return torch.empty(shape, dtype=torch.float32, device=self.device)

    def fusion(self, last: ops.Operation, read_by: Readers) -> Fusion:
        compute = self._function(last)

        @torch.no_grad()
        def run(window: Window, plane: Plane, *xs: Tensor, picture: Tensor | None = None) -> Tensor:
            with exact_float32(self.device):
                y = compute(window, plane, *(x.permute(2, 0, 1)[None] for x in xs))[0]
            return y.permute(1, 2, 0) if picture is None else picture.copy_(y)

        return Fusion([last], run)

    def _function(self, op: ops.Operation) -> Callable[..., Tensor]:
        match op:
            case ops.Noise() | ops.Pattern() | ops.CellNoise():
                return lambda window, plane: functional.source_maps(op, window, plane, self.device)
            case ops.Convolve():
                weight, bias = (torch.tensor(x, device=self.device) for x in (op.weight, op.bias))
                activate = functional.ACTIVATIONS[op.activation]
                return lambda window, plane, x: activate(F.conv2d(x, weight, bias))
            case ops.Resample():
                mode, level = op.mode, op.level
                return lambda window, plane, x: functional.resample(x, mode, level, window, plane)
            case ops.HighPass():
                return lambda window, plane, x: functional.high_pass(x, op.radius)
            case ops.Concatenate():
                return lambda window, plane, *parts: functional.concatenate(*parts)
            case ops.Add():
                return lambda window, plane, a, b: a + b
            case ops.Modulate():
                return lambda window, plane, a, b: functional.modulate(a, b)
            case ops.Pixels():  # clamping first would tilt long normals
                unit = functional.with_unit_normals
                return lambda window, plane, x: unit((x + 1) / 2, op.maps).clamp_(0, 1)
        raise NotImplementedError(type(op).__name__)
