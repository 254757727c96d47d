"""One training run, from an exemplar and a recipe to a `Texture`."""

import gc
import logging
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, replace
from typing import Any

import pytorch_lightning as pl

from fastgen.core.interrupts import Interrupted, StopRequest
from fastgen.draw.tensors import cuda
from fastgen.draw.tensors.devices import announce, choose_device, is_first_process
from fastgen.errors import DivergedError, SettingsError
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.features.settings import NetworkSettings
from fastgen.learn.layers.generator import Generator
from fastgen.learn.runs.budget import Budget
from fastgen.learn.runs.files import Outputs, begin_run, log_lattice
from fastgen.learn.runs.folder import RunFolder
from fastgen.learn.runs.recipe import Recipe
from fastgen.learn.training.callbacks import Checkpointer, Monitor, Progress
from fastgen.learn.training.checkpoint import RunRecord
from fastgen.learn.training.module import GeneratorModule
from fastgen.learn.training.modules import module_for
from fastgen.learn.training.stages import Stages
from fastgen.learn.training.timing import fitted_to, stage_costs
from fastgen.learn.training.trainer import Hardware, fit, make_trainer, quiet_lightning
from fastgen.texture import Texture

log = logging.getLogger("fastgen")


@dataclass(frozen=True)
class Run:
    """`saved` is the checkpoint to carry on from, as `read_checkpoint` gives it. Without one, a
    `budget` replaces the recipe's numbers of steps."""

    exemplar: Exemplar
    recipe: Recipe
    hardware: Hardware
    outputs: Outputs
    saved: tuple[dict[str, Any], RunRecord] | None = None
    budget: Budget | None = None

    @property
    def folder(self) -> RunFolder | None:
        return self.outputs.folder

    def _check(self) -> None:
        """Refuse now whatever would fail, or destroy something, later."""
        if self.saved:
            record = self.saved[1]
            if changed := self.recipe.differences(Recipe.stored(record.recipe)):
                raise SettingsError(f"cannot resume with another recipe: {changed[0]}")
            if not record.exemplar_sketch.resembles(
                self.exemplar.sketch(), self._comparable(record)
            ):
                raise SettingsError("cannot resume: the run was begun with another exemplar")
        if is_first_process():
            digest = self.saved[1].exemplar_digest if self.saved else None
            self.outputs.check(
                self.recipe, digest or (self.exemplar.digest() if self.outputs.resume else None)
            )
        if self.outputs.resume and self.folder and not self.saved:
            message = "There is no checkpoint in %s, so the run starts from its beginning."
            log.info(message, self.folder.path)

    def _comparable(self, record: RunRecord) -> list[int] | slice:
        """Format 1 let hidden colours bleed into a cut-out, and misread some normal maps."""
        if record.recipe.get("format") != 1:
            return slice(None)
        opacity = self.exemplar.opacity_channel
        return slice(len(self.exemplar.colour)) if opacity is None else [opacity]

    def train(self) -> Texture:
        self._check()
        stages, generator, record = self._start()
        progress = Progress(stages.steps)
        with StopRequest() as stop, quiet_lightning(), self._reproducible(), closing(progress):
            saver = Checkpointer(self.folder, record, stop)
            for level in (level for level in stages.levels if level <= record.level):
                if level < record.level:
                    generator = stages.next_generator(generator)
                    changes = {"layers": generator.blueprint, "level": level}
                    saver.record = record.model_copy(update=changes)
                module = module_for(stages, generator)
                if level == record.level:  # only now is every setting known to be sound
                    stages.check_detail()
                    self._announce(stages, record)
                reports = self._reports(module, progress) if is_first_process() else []
                self._fit(module, [*reports, saver], level == record.level)
                generator = module.finished_generator()
                done = stages.steps_before(level) + int(module.steps_done)
                del module, reports
                gc.collect()  # the Trainer's cycles hold a stage's targets, and VGG's weights
                if saver.stopped:
                    break
            texture = stages.texture(generator, done, saver.seconds, record.exemplar_digest)
            if self.outputs.model and is_first_process():
                texture.save(self.outputs.model)
        if stop.signal_number:
            if not is_first_process():  # Lightning kills the first as soon as another fails
                raise SystemExit(0)
            message = f"stopped at step {done} of {stages.steps}"
            message += f"; {self.outputs.model} is usable" if self.outputs.model else ""
            message += "; --resume carries on" if self.folder and done < stages.steps else ""
            raise Interrupted(message, stop.signal_number)
        return texture

    def _start(self) -> tuple[Stages, Generator, RunRecord]:
        """The generator of the first stage that is left to train."""
        recipe, approximate = self.recipe, self.hardware.precision == "auto"
        if self.saved:
            checkpoint, record = self.saved
            stages = Stages(self.exemplar, recipe, record.working_level, approximate)
            return stages, stages.restored_generator(record, checkpoint["state_dict"]), record
        stages, generator = Stages.begin(self.exemplar, recipe, approximate)
        if self.budget:
            with quiet_lightning():
                costs = stage_costs(stages, generator, self.hardware)
            stages = replace(stages, recipe=fitted_to(self.budget, recipe, costs))
        record = RunRecord(
            recipe=stages.recipe.model_dump(mode="json"),
            exemplar_digest=self.exemplar.digest(),
            exemplar_sketch=self.exemplar.sketch(),
            layers=generator.blueprint,
            lattice=generator.lattice,
            working_level=generator.level,
            level=generator.level,
        )
        return stages, generator, record

    def _announce(self, stages: Stages, record: RunRecord) -> None:
        if not is_first_process():
            return
        announce(choose_device(self.hardware.device))
        log_lattice(record.lattice, self.recipe)
        _, height, width = self.exemplar.pixels.shape
        first, *finer = (f"{width >> level}x{height >> level}" for level in stages.levels)
        if finer:
            log.info("Shapes are learned at %s, then detail at %s.", first, " and ".join(finer))
        if self.folder:
            begin_run(self.outputs, self.exemplar, stages.recipe, resumed=bool(self.saved))

    def _reproducible(self) -> AbstractContextManager[None]:
        on_cuda = choose_device(self.hardware.device).type == "cuda"
        return cuda.reproducible() if on_cuda else nullcontext()

    def _reports(self, module: GeneratorModule, progress: Progress) -> list[pl.Callback]:
        callbacks: list[pl.Callback] = []
        progress.steps_before = before = module.stages.steps_before(module.generator.level)
        if self.folder:
            vgg = module.stages.network(NetworkSettings(), module.exemplar)
            callbacks.append(Monitor(module.exemplar, vgg, module.stages.recipe.to_yaml(), before))
        return [*callbacks, progress] if self.outputs.progress else callbacks

    def _fit(self, module: GeneratorModule, callbacks: list[pl.Callback], first: bool) -> None:
        resumed = self.folder.checkpoint if self.folder and self.saved and first else None
        folder = self.folder.path if self.folder else None
        trainer = make_trainer(self.hardware, folder, callbacks, not module.automatic_optimization)
        try:
            fit(trainer, module, resumed)
        except DivergedError as error:
            advice = "no model was written; try a lower learning rate or weight"
            raise DivergedError(f"{error}; {advice}") from None
