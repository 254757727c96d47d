"""oneDNN convolutions and matrix products, with packed weights and a fused activation.

These are the operators that `torch.compile` emits on the CPU; calling them directly needs no
compiler. They are not public API, so every caller asks `usable` and keeps a plain path.
"""

from functools import cache, lru_cache, partial
from typing import Any

import torch
from torch import Tensor

from fastgen.draw.tensors.devices import avoid_forbidden_code
from fastgen.learn.features import processor

avoid_forbidden_code()  # here, since all that trains, fits or scores imports this module


class PackedConv:
    """A stride-1 convolution with weights (O, I / groups, k, k). No gradient.

    oneDNN's layout for them depends on the input's shape and the number of threads. Given another,
    it reorders them at every call, which can cost more than the convolution.
    """

    def __init__(self, weight: Tensor, padding: int = 0, groups: int = 1, shapes: int = 16) -> None:
        """Packed weights are kept for the last so many `shapes` of input."""
        self._arguments = weight, padding, groups, shapes
        self.geometry = ([padding] * 2, [1, 1], [1, 1], groups)
        self._packed = lru_cache(shapes)(partial(_packed, weight.detach(), self.geometry))

    def __reduce__(self) -> tuple[Any, ...]:
        return PackedConv, self._arguments  # packed weights cannot be copied

    def __call__(self, x: Tensor, bias: Tensor | None, activation: str) -> Tensor:
        """`activation` is "none" or "relu"."""
        x = x.contiguous(memory_format=torch.channels_last)
        weight = self._packed(x.shape, torch.get_num_threads())
        y: Tensor = torch.ops.mkldnn._convolution_pointwise(
            x, weight, bias, *self.geometry, activation, [], ""
        )
        return y


def _packed(weight: Tensor, geometry: tuple[Any, ...], shape: torch.Size, threads: int) -> Any:
    weight = weight.contiguous(memory_format=torch.channels_last)
    return torch.ops.mkldnn._reorder_convolution_weight(weight, *geometry, list(shape))


def through_relu(gradient: Tensor, output: Tensor) -> Tensor:
    """A ReLU's backward pass."""
    passed: Tensor = torch.ops.aten.threshold_backward(gradient, output, 0)
    return passed


def _linear(x: Tensor, weight: Tensor) -> Tensor:
    y: Tensor = torch.ops.mkldnn._linear_pointwise(x, weight, None, "none", [], "")
    return y


@cache
def _present(dtype: torch.dtype = torch.float32) -> bool:
    """Whether every private operator runs, and gives the right answer."""
    two = torch.full((1, 1, 1, 1), 2, dtype=dtype, device="cpu")
    try:
        answers = [
            PackedConv(two)(two, two.ravel(), "relu"),
            _linear(two[0, 0], two[0, 0]),
            through_relu(two, two),
        ]
    except (AttributeError, RuntimeError, TypeError):
        return False
    return [answer.item() for answer in answers] == [6, 4, 2]


def usable(x: Tensor) -> bool:
    """Whether this module can take tensors like `x` with this build of torch."""
    if not x.is_cpu or torch.is_autocast_enabled("cpu") or not torch.backends.mkldnn.enabled:
        return False
    return _present() and (
        x.dtype == torch.float32 or (x.dtype == torch.bfloat16 and has_bfloat16())
    )


@cache
def has_bfloat16() -> bool:
    """Whether this CPU has instructions for bfloat16, and oneDNN is allowed to use them.
    Emulated, it is slower than float32."""
    return processor.has("avx512_bf16") and _present(torch.bfloat16)


def matmul(a: Tensor, b: Tensor) -> Tensor:
    """`a @ b` for (B, N, K) and (B, K, M). No gradient.

    On AMD's processors torch's own library, MKL, is slower than oneDNN: by half with AVX-512.
    """
    if len(a) == 1 and a.is_contiguous() and processor.is_amd() and usable(a):
        return _linear(a, b[0].T)
    return a @ b
