"""A device that computes on the CPU, and is as strict as a GPU about what meets its tensors. It
cannot be taken away again, so this is a program of its own. It runs the methods it is given."""

import sys
import tempfile
import traceback
from pathlib import Path

import pytorch_lightning as pl
import torch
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
READING = {aten._local_scalar_dense, aten.nonzero, aten.equal, aten._linalg_check_errors}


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
        Factories.waits.append("tolist")
        return self.held.tolist()

    def __deepcopy__(self, memo):
        return self.detach().clone().requires_grad_(self.requires_grad)

    def __reduce_ex__(self, protocol):
        return self.held.__reduce_ex__(protocol)

    @classmethod
    def __torch_dispatch__(cls, func, types, args=(), kwargs=None):
        return compute(func, args, kwargs or {})


class Factories(TorchDispatchMode):
    calls, waits = 0, []

    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        return compute(func, args, kwargs or {})


def waits(func, args, kwargs, stays):
    """Whether a real GPU would first have to finish all that it has been given."""
    from_cpu = [one for one in tree_leaves(args) if type(one) is torch.Tensor and one.ndim]
    if func.overloadpacket in (aten._to_copy, aten.copy_):
        return not stays or (bool(from_cpu) and not (kwargs.get("non_blocking") or args[2:]))
    return bool(from_cpu) or func.overloadpacket in READING


def compute(func, args, kwargs):
    leaves, wanted = tree_leaves((args, kwargs)), kwargs.get("device")
    inside = any(isinstance(one, OnDevice) for one in leaves)
    stays = wanted.type == DEVICE.type if wanted else inside
    if not (inside or stays):
        return func(*args, **kwargs)
    Factories.calls += not func.is_view
    if waits(func, args, kwargs, stays):
        Factories.waits.append(f"{func} in {traceback.format_stack(limit=9)}")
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
    Factories.waits += [f"a list in {traceback.format_stack(limit=4)[:3]}"] * (not non_blocking)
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


def watch_steps():
    """An ordinary step never waits. Here SOAP finds its bases in the first alone."""
    from fastgen.learn.training import soap
    from fastgen.learn.training.module import StageModule

    soap.INTERVALS = {0: (1, 8)}
    start, finish = StageModule.on_train_batch_start, StageModule.finish_step

    def starting(module, *arguments):
        Factories.waits.clear()
        start(module, *arguments)

    def finishing(module):
        if module.steps_done == 1:
            assert not Factories.waits, f"{module.stage.name} waits for {Factories.waits[0]}"
        finish(module)

    StageModule.on_train_batch_start, StageModule.finish_step = starting, finishing


if __name__ == "__main__":
    install()
    watch_steps()
    from on_a_gpu import check  # only now, so that fastgen finds the device

    with Factories(), tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:]:
            before = Factories.calls
            check(name, Path(scratch), "pretend")
            assert Factories.calls > before + 10, f"{name} did not use the device"
