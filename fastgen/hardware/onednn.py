"""oneDNN convolutions with packed weights and a fused activation.

These are the operators that `torch.compile` emits on the CPU; calling them directly needs no
compiler. They are not public API, so every caller asks `usable` and keeps a plain path.
"""

from functools import cache, lru_cache, partial
from typing import Any

import torch
from torch import Tensor


class PackedConv:
    """A stride-1 convolution with weights (O, I, k, k). No gradient.

    oneDNN's layout for them depends on the input's shape and the number of threads. Given another,
    it reorders them at every call, which can cost more than the convolution.
    """

    def __init__(self, weight: Tensor, padding: int = 0, shapes: int = 16) -> None:
        """Packed weights are kept for the last so many `shapes` of input."""
        self.geometry = ([padding] * 2, [1, 1], [1, 1], 1)
        self._packed = lru_cache(shapes)(partial(_packed, weight.detach(), self.geometry))

    def __call__(self, x: Tensor, bias: Tensor | None, activation: str, *scalars: float) -> Tensor:
        """`activation` is "none", "relu", "tanh", or "leaky_relu" with its slope."""
        x = x.contiguous(memory_format=torch.channels_last)
        weight = self._packed(x.shape, torch.get_num_threads())
        y: Tensor = torch.ops.mkldnn._convolution_pointwise(
            x, weight, bias, *self.geometry, activation, list(scalars), ""
        )
        return y


def _packed(weight: Tensor, geometry: tuple[Any, ...], shape: torch.Size, threads: int) -> Any:
    weight = weight.contiguous(memory_format=torch.channels_last)
    return torch.ops.mkldnn._reorder_convolution_weight(weight, *geometry, list(shape))


@cache
def _present(dtype: torch.dtype = torch.float32) -> bool:
    one = torch.ones(1, 1, 1, 1, dtype=dtype, device="cpu")
    try:
        PackedConv(one)(one, None, "leaky_relu", 0.2)
        torch.ops.mkldnn._linear_pointwise(one[0, 0], one[0, 0], one[0, 0, 0], "none", [], "")
    except (AttributeError, RuntimeError):
        return False
    return True


def usable(x: Tensor) -> bool:
    """Whether `PackedConv` can take tensors like `x` with this build of torch."""
    known = x.dtype == torch.float32 or (x.dtype == torch.bfloat16 and has_bfloat16())
    plain = x.is_cpu and known and not torch.is_autocast_enabled("cpu")
    return plain and bool(torch.backends.mkldnn.enabled) and _present()


@cache
def has_bfloat16() -> bool:
    """Whether this CPU has instructions for bfloat16, and oneDNN is allowed to use them.
    Emulated, it is slower than float32."""
    return bool(torch.cpu.get_capabilities().get("avx512_bf16")) and _present(torch.bfloat16)


@cache
def outruns_blas() -> bool:
    """MKL leaves AVX-512 unused on AMD's processors, and reaches under half of oneDNN's rate."""
    features = torch.cpu.get_capabilities()
    return "AMD" in features.get("cpu_name", "") and bool(features.get("avx512_f"))


def linear(x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    """`F.linear` by the quicker library. No gradient."""
    if not (usable(x) and outruns_blas()):
        return torch.nn.functional.linear(x, weight, bias)
    y: Tensor = torch.ops.mkldnn._linear_pointwise(x, weight, bias, "none", [], "")
    return y
