"""A device that computes on the CPU, and is as strict as a GPU about what meets its tensors. It
cannot be taken away again, so this is a program of its own. It runs the methods it is given."""

import sys
import tempfile
from pathlib import Path

import pytorch_lightning as pl
import torch
from helpers import noise_picture, tiny
from pytorch_lightning.accelerators import CPUAccelerator
from pytorch_lightning.strategies import SingleDeviceStrategy
from torch.utils._python_dispatch import TorchDispatchMode, return_and_correct_aliasing
from torch.utils._pytree import tree_leaves, tree_map
from torch.utils.backend_registration import _setup_privateuseone_for_python_backend

from fastgen.draw.tensors import devices

_setup_privateuseone_for_python_backend("pretend")
DEVICE, CPU, aten = torch.device("pretend:0"), torch.device("cpu"), torch.ops.aten
# These may take tensors from the CPU on a real GPU too.
CROSSING = {
    aten.copy_,
    aten._to_copy,
    aten.index,
    aten.index_put_,
    aten.index_put,
    aten._index_put_impl_,
}


class OnDevice(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, values):
        assert values.dtype != torch.float64, "MPS has no float64"
        made = torch.Tensor._make_wrapper_subclass(
            cls,
            values.shape,
            values.stride(),
            values.storage_offset(),
            dtype=values.dtype,
            device=DEVICE,
        )
        made.held = values
        return made

    def numpy(self, force=False):
        assert force, "a GPU's tensor must first be copied to the CPU"
        return self.held.numpy(force=True)

    def tolist(self):
        return self.held.tolist()

    def __deepcopy__(self, memo):
        return self.detach().clone().requires_grad_(self.requires_grad)

    def __reduce_ex__(self, protocol):
        return self.held.__reduce_ex__(protocol)

    @classmethod
    def __torch_dispatch__(cls, func, types, args=(), kwargs=None):
        return compute(func, args, kwargs or {})


class Factories(TorchDispatchMode):
    calls = 0

    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        return compute(func, args, kwargs or {})


def compute(func, args, kwargs):
    leaves, wanted = tree_leaves((args, kwargs)), kwargs.get("device")
    inside = any(isinstance(one, OnDevice) for one in leaves)
    stays = wanted.type == DEVICE.type if wanted else inside
    if not (inside or stays):
        return func(*args, **kwargs)
    Factories.calls += 1
    if func.overloadpacket not in CROSSING:
        for one in leaves:
            assert not isinstance(one, torch.Generator), f"{func} got a generator of the CPU"
            on_cpu = isinstance(one, torch.Tensor) and not isinstance(one, OnDevice) and one.ndim
            assert not on_cpu, f"{func} got tensors of two devices"
    plain = tree_map(lambda one: one.held if isinstance(one, OnDevice) else one, (args, kwargs))
    result = func(*plain[0], **plain[1] | ({"device": CPU} if wanted else {}))
    if func is aten.copy_.default:
        return args[0]
    if not stays:
        return result
    result = tree_map(lambda one: OnDevice(one) if isinstance(one, torch.Tensor) else one, result)
    return return_and_correct_aliasing(func, args, kwargs, result) if inside else result


# torch makes a tensor of a list behind the back of subclasses and modes.
@torch.library.impl("aten::empty_strided", "privateuseone")
def empty_strided(size, stride, dtype=None, **_):
    return OnDevice(torch.empty_strided(size, stride, dtype=dtype))


@torch.library.impl("aten::_copy_from", "privateuseone")
def copy_from(source, target, non_blocking=False):
    getattr(target, "held", target).copy_(getattr(source, "held", source))
    return target


def install():
    chosen, trainer = devices.choose_device, pl.Trainer

    def on_device(accelerator, devices, strategy, **options):
        return trainer(strategy=SingleDeviceStrategy(DEVICE, CPUAccelerator()), **options)

    devices.choose_device = lambda name: DEVICE if name != "cpu" else chosen(name)
    devices.device_count = lambda kind: 1
    CPUAccelerator.setup_device = lambda *_: None
    torch.pretend.get_amp_supported_dtype = lambda: [torch.float16]
    pl.Trainer = on_device


def run(method, folder):
    import fastgen

    picture, before = noise_picture(64, 64), Factories.calls
    settings = tiny(method) | {"exemplar.size": 32}
    options = {"settings": settings, "steps": 3, "progress": False}
    if method == "optimize":
        assert fastgen.optimize(picture, size=32, **options).isfinite().all()
    else:
        if method == "ulyanov":  # the detail stage then meets a VGG-19 that only previews have used
            settings |= {"loss.network.pooling": "max"}
        texture = fastgen.train(
            picture, folder / method, model=method, resolution="full", **options
        )
        assert torch.allclose(
            texture.to("pretend").sample(24).cpu(), texture.to("cpu").sample(24), atol=1 / 255
        )
    assert Factories.calls > before + 10, f"{method} did not use the device"


if __name__ == "__main__":
    install()
    with Factories(), tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:]:
            run(name, Path(scratch))
