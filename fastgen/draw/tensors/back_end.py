"""The torch back end, which draws a network on a GPU."""

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.draw.network.steps import Fusion, Readers
from fastgen.draw.tensors import functional
from fastgen.draw.tensors.devices import exact_float32
from fastgen.model import operations as ops
from fastgen.model.windows import Plane, Window


class TorchBackEnd:
    piece, at_once = (1024, 1024), 1

    def __init__(self, device: str) -> None:
        self.device = torch.device(device)

    def empty(self, *shape: int) -> Tensor:
        return torch.empty(shape, dtype=torch.float32, device=self.device)

    def fusion(self, last: ops.Operation, read_by: Readers) -> Fusion:
        arrays = (last.weight, last.bias) if isinstance(last, ops.Convolve) else ()
        weights = [torch.tensor(one, device=self.device) for one in arrays]

        @torch.no_grad()
        def run(window: Window, plane: Plane, *ms: Tensor, picture: Tensor | None = None) -> Tensor:
            xs = [maps.permute(2, 0, 1)[None] for maps in ms]
            with exact_float32(self.device):
                if isinstance(last, ops.Convolve):
                    y = F.conv2d(xs[0], weights[0], weights[1])
                    y = functional.ACTIVATIONS[last.activation](y)
                else:
                    y = functional.computed(last, window, plane, xs, self.device)
            return y[0].permute(1, 2, 0) if picture is None else picture.copy_(y[0])

        return Fusion([last], run)
