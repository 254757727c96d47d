"""Progress, TensorBoard and checkpoints around a `GeneratorModule`."""

import time
from typing import Any

import pytorch_lightning as pl
import torch
from torch import Tensor

from fastgen.core.interrupts import StopRequest
from fastgen.core.progress import progress_bar
from fastgen.draw.tensors.functional import with_unit_normals
from fastgen.errors import DivergedError
from fastgen.images.maps import channel_slices
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.exemplar.pictures import as_rgb
from fastgen.learn.features.network import FeatureNetwork
from fastgen.learn.losses.gram_score import GramScore
from fastgen.learn.runs.folder import RunFolder
from fastgen.learn.training.checkpoint import RECORD_KEY, RunRecord
from fastgen.model.windows import Plane, Window

PREVIEW_SIDE, PREVIEW_SEED = 256, 0
PREVIEW_CALIBRATION = 8
SHOWN_SIDE = 1024
LOG_EVERY = 5


class StepCallback(pl.Callback):
    def on_train_batch_end(self, trainer: pl.Trainer, pl_module: Any, *_: Any) -> None:
        self.after_step(trainer, pl_module, int(pl_module.steps_done))

    def after_step(self, trainer: pl.Trainer, module: Any, done: int) -> None:
        raise NotImplementedError


class Progress(StepCallback):
    """One bar with the time left, for all of a run's `steps`, also when it is resumed."""

    def __init__(self, steps: int) -> None:
        self.steps, self.steps_before = steps, 0
        self.bar: Any = None

    def on_train_start(self, trainer: pl.Trainer, pl_module: Any) -> None:
        if self.bar is None:
            done = self.steps_before + int(pl_module.steps_done)
            self.bar = progress_bar("Training", self.steps, done)

    def after_step(self, trainer: pl.Trainer, module: Any, done: int) -> None:
        if "validation/gram" in module.scalars:
            self.bar.set_postfix_str(f"gram {module.scalars['validation/gram']:.3f}", False)
        self.bar.update()

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()


class Monitor(StepCallback):
    """Sends losses, and now and then a fixed seed's picture and Gram score, to the logger."""

    def __init__(
        self, exemplar: Exemplar, vgg: FeatureNetwork, recipe: str, steps_before: int
    ) -> None:
        self.exemplar, self.recipe, self.steps_before = exemplar, recipe, steps_before
        colour = as_rgb(exemplar.colour)[:, :PREVIEW_SIDE, :PREVIEW_SIDE]
        self.window = Window.at(0, 0, colour.shape[2], colour.shape[1])
        self.score = GramScore(colour, vgg)

    def on_train_start(self, trainer: Any, pl_module: Any) -> None:
        self.score.to(pl_module.device)
        self.writer = trainer.logger.experiment
        if not self.steps_before:
            self.writer.add_text("settings", f"```yaml\n{self.recipe}```", 0)
        self._show("exemplar", self.exemplar.pixels[:, :SHOWN_SIDE, :SHOWN_SIDE], 0)

    def on_train_end(self, *_: Any) -> None:
        self.score.cpu()  # its VGG-19 is shared, and the next stage takes its targets on the CPU

    @torch.no_grad()
    def after_step(self, trainer: Any, module: Any, done: int) -> None:
        due = done % module.loop.validate_every == 0 or done == module.loop.steps
        if due:
            generator = module.averaged_generator(PREVIEW_CALIBRATION)
            drawn = generator(self.window, Plane((PREVIEW_SEED,)))
            pixels = with_unit_normals(drawn, self.exemplar.maps).clamp(0, 1)
            colour = as_rgb(pixels[:, : len(self.exemplar.colour)])
            module.scalars["validation/gram"] = self.score(colour).item()
            self._show("sample", pixels[0], done)
        if due or done % LOG_EVERY == 0:
            scalars = {name: float(value) for name, value in module.scalars.items()}
            trainer.logger.log_metrics(scalars, self.steps_before + done)

    def _show(self, tag: str, pixels: Tensor, step: int) -> None:
        for one, channels in channel_slices(self.exemplar.maps):
            picture = as_rgb(pixels[channels])
            self.writer.add_image(f"{tag}/{one.name}", picture, self.steps_before + step)


class Checkpointer(StepCallback):
    """Checkpoints regularly, and at once when a signal asks the run to stop."""

    def __init__(self, folder: RunFolder | None, record: RunRecord, stop: StopRequest) -> None:
        self.folder, self.record, self.stop, self.start = folder, record, stop, time.monotonic()
        self.stopped = False  # on every rank alike, unlike the signal

    @property
    def seconds(self) -> float:
        return self.record.seconds + time.monotonic() - self.start

    def on_train_start(self, *_: Any) -> None:
        self.stop.listen()  # Lightning has just taken SIGTERM for itself

    def after_step(self, trainer: pl.Trainer, module: Any, done: int) -> None:
        if self.folder and done == 1:
            self.folder.mark_begun()
        if trainer.world_size > 1:  # every rank must leave at the same step
            numbers = module.all_gather(torch.tensor(self.stop.signal_number))
            self.stop.signal_number = self.stop.signal_number or int(numbers.max())
            stopping = bool(numbers.any())
        else:
            stopping = bool(self.stop.signal_number)
        if stopping or done % module.loop.checkpoint_every == 0 or done == module.loop.steps:
            if not all(value.isfinite().all() for value in module.state_dict().values()):
                raise DivergedError(f"the weights are not finite after step {done}")
            if self.folder:
                trainer.save_checkpoint(self.folder.checkpoint, weights_only=False)
        trainer.should_stop = self.stopped = stopping

    def on_save_checkpoint(self, trainer: Any, pl_module: Any, checkpoint: dict[str, Any]) -> None:
        record = self.record.model_copy(update={"seconds": self.seconds})
        checkpoint[RECORD_KEY] = record.model_dump(mode="json")
