"""A Lightning Trainer on the chosen hardware, without the framework's chatter."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

import pytorch_lightning as pl
import torch
from lightning_fabric.plugins.environments.lightning import LightningEnvironment
from lightning_fabric.plugins.environments.torchelastic import TorchElasticEnvironment
from pytorch_lightning.strategies import DDPStrategy

from fastgen.draw.tensors import cuda, mps
from fastgen.draw.tensors.devices import choose_device, device_count
from fastgen.errors import SettingsError
from fastgen.images.sizes import whole_number

PRECISIONS = ("auto", "32", "bf16-mixed", "16-mixed")


@dataclass(frozen=True)
class Hardware:
    """`devices` counts processes on this machine. Under torchrun, torchrun sets it."""

    device: str = "auto"
    devices: int = 1
    precision: str = "auto"

    def __post_init__(self) -> None:
        device = choose_device(self.device)
        most = 256 if device.type == "cpu" else device_count(device.type) - (device.index or 0)
        whole_number("devices", self.devices, 1, most)
        if self.precision not in PRECISIONS:
            choices = ", ".join(PRECISIONS)
            raise SettingsError(f"unknown precision {self.precision!r}; choose from {choices}")
        if self.precision == "16-mixed" and device.type == "cpu":
            raise SettingsError("precision 16-mixed needs a GPU; on a CPU use bf16-mixed")


def fit(module: pl.LightningModule, hardware: Hardware, callback: pl.Callback) -> pl.Trainer:
    device, count, nodes = choose_device(hardware.device), hardware.devices, 1
    if count > 1 and (hasattr(sys, "ps1") or sys.flags.interactive):
        raise SettingsError(
            "to share a batch, devices need a script or the command, not a notebook"
        )
    elastic = TorchElasticEnvironment.detect()
    if elastic:
        count = int(os.environ["LOCAL_WORLD_SIZE"])
        nodes = int(os.environ["WORLD_SIZE"]) // count
    first = device.index or 0
    has_nccl = torch.distributed.is_available() and torch.distributed.is_nccl_available()
    # Each rank keeps its own running statistics.
    parallel = DDPStrategy(
        broadcast_buffers=False,
        find_unused_parameters=not module.automatic_optimization,  # its networks take turns
        process_group_backend=None if has_nccl else "gloo",  # Windows
    )
    trainer = pl.Trainer(
        accelerator=device.type,
        devices=list(range(first, first + count)) if device.type == "cuda" else count,
        num_nodes=nodes,
        strategy=parallel if count * nodes > 1 else "auto",
        precision=hardware.precision.replace("auto", "32"),  # type: ignore[arg-type]
        max_epochs=1,
        logger=False,
        callbacks=[callback],
        plugins=[TorchElasticEnvironment() if elastic else LightningEnvironment()],
        enable_checkpointing=False,
        enable_model_summary=False,
        enable_progress_bar=False,
        use_distributed_sampler=False,
    )
    try:
        with (
            mps.workarounds(device),
            cuda.reproducible() if device.type == "cuda" else nullcontext(),
        ):
            trainer.fit(module)
    except SystemExit as leaving:  # what Lightning makes of Ctrl-C
        if isinstance(leaving.__context__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise
    return trainer


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Lightning's banners and advice concern data loading and options that a user cannot set."""
    loggers = [logging.getLogger(name) for name in ("pytorch_lightning", "lightning_fabric")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"(pytorch_lightning|lightning_fabric)\b")
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        try:
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)
