"""Ways round the faults of torch's back end for Apple's GPUs."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import torch
import torch.nn.functional as F
from torch.overrides import TorchFunctionMode

# Their gradients have been wrong for channels-last input: pytorch issues 175189 and 175190.
NEED_PLAIN_LAYOUT = {F.avg_pool2d, F.adaptive_avg_pool2d, F.batch_norm}


class Workarounds(TorchFunctionMode):
    """It reaches torch's own layers, and a user's terms, as well as fastgen's."""

    def __torch_function__(
        self,
        func: Callable[..., Any],
        types: object,
        args: tuple[Any, ...] = (),
        kwargs: Mapping[str, Any] | None = None,
    ) -> Any:
        if func in NEED_PLAIN_LAYOUT and args:
            args = args[0].contiguous(), *args[1:]
        # It has no `vdot`, which spectral normalisation calls on real numbers.
        called: Callable[..., Any] = torch.dot if func is torch.vdot else func
        return called(*args, **kwargs or {})


def workarounds(device: torch.device) -> AbstractContextManager[object]:
    return Workarounds() if device.type == "mps" else nullcontext()
