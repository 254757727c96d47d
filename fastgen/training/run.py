"""One training run, from an exemplar and a recipe to a `Texture`."""

import logging
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytorch_lightning as pl

from fastgen.errors import DivergedError, FileError, SettingsError, reason
from fastgen.features.build import standard_vgg
from fastgen.features.network import FeatureNetwork
from fastgen.features.settings import NetworkSettings
from fastgen.hardware.devices import is_first_process
from fastgen.images.exemplar import Exemplar
from fastgen.lattice.working_size import find_working_size
from fastgen.layers.generator import Generator
from fastgen.runs.files import begin_run, check_files, is_made_from, log_lattice
from fastgen.runs.folder import RunFolder
from fastgen.runs.interrupts import Interrupted, StopRequest
from fastgen.runs.recipe import Recipe
from fastgen.sampling.model_file import Manifest, Provenance
from fastgen.sampling.texture import Texture
from fastgen.training.callbacks import Keeper, Monitor, Progress
from fastgen.training.checkpoint import RunRecord
from fastgen.training.distance_module import DistanceModule
from fastgen.training.module import GeneratorModule
from fastgen.training.stages import Stage, Stages, enlarged
from fastgen.training.trainer import Hardware, make_trainer, quiet_lightning

log = logging.getLogger("fastgen")


@dataclass(frozen=True)
class Run:
    """`saved` is the checkpoint to carry on from, as `read_checkpoint` gives it."""

    exemplar: Exemplar
    recipe: Recipe
    hardware: Hardware
    output: Path | None = None
    folder: RunFolder | None = None
    saved: tuple[dict[str, Any], RunRecord] | None = None
    progress: bool = False

    def check(self, resume: bool, force: bool) -> None:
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
            own = self.saved and is_made_from(
                self.output, self.recipe, self.saved[1].exemplar_digest
            )
            check_files(self.output, self.folder, bool(force or own), force or resume)

    def _comparable(self, record: RunRecord) -> list[int] | slice:
        """Format 1 let hidden colours bleed into a cut-out, and misread some normal maps."""
        if record.recipe.get("format") != 1:
            return slice(None)
        opacity = self.exemplar.opacity_channel
        return slice(len(self.exemplar.colour)) if opacity is None else [opacity]

    def train(self) -> Texture:
        stages, generator, record = self._start()
        progress = Progress(stages.steps)
        with StopRequest() as stop, quiet_lightning(), closing(progress):
            keeper = Keeper(self.folder.checkpoint if self.folder else None, record, stop)
            for stage in (stage for stage in stages.plan if stage.level <= record.level):
                if stage.level < record.level:
                    generator = stages.next_generator(generator, stage)
                    changes = {"layers": generator.blueprint, "level": stage.level}
                    keeper.record = record.model_copy(update=changes)
                module = stages.module(generator)
                if stage.level == record.level:  # only now is every setting known to be sound
                    stages.check_detail()
                    self._announce(stages, record)
                reports = self._reports(module, stage, progress) if is_first_process() else []
                self._fit(module, [*reports, keeper], stage.level == record.level)
                generator = stages.finished(module)
                done = stage.steps_before + int(module.steps_done)
                del module, reports  # before the next stage's targets take their memory
                if keeper.stopped:
                    break
            texture = self._texture(enlarged(generator), record, done, stages.steps, keeper.seconds)
            if self.output and is_first_process():
                texture.save(self.output)
        if stop.signal_number:
            if not is_first_process():  # Lightning kills the first as soon as another fails
                raise SystemExit(0)
            message = f"stopped at step {done} of {stages.steps}"
            message += f"; {self.output} is usable" if self.output else ""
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
        working = find_working_size(self.exemplar, recipe.exemplar.size, recipe.generator.lattice)
        stages = Stages(self.exemplar, recipe, working.level, approximate)
        generator = stages.first_generator(working)
        record = RunRecord(
            recipe=recipe.model_dump(mode="json"),
            exemplar_digest=self.exemplar.digest(),
            exemplar_sketch=self.exemplar.sketch(),
            layers=generator.blueprint,
            lattice=generator.guide.lattice if generator.guide else None,
            working_level=working.level,
            level=working.level,
        )
        return stages, generator, record

    def _announce(self, stages: Stages, record: RunRecord) -> None:
        if not is_first_process():
            return
        log_lattice(record.lattice, self.recipe)
        _, height, width = self.exemplar.pixels.shape
        first, *finer = (f"{width >> level}x{height >> level}" for level, _ in stages.plan)
        if finer:
            log.info("Shapes are learned at %s, then detail at %s.", first, " and ".join(finer))
        if self.folder:
            begin_run(self.folder, self.exemplar, self.recipe, afresh=not self.saved)

    def _reports(
        self, module: GeneratorModule, stage: Stage, progress: Progress
    ) -> list[pl.Callback]:
        callbacks: list[pl.Callback] = []
        if self.folder:
            vgg, recipe = _validation_network(module), self.recipe.to_yaml()
            callbacks.append(Monitor(module.exemplar, vgg, recipe, stage.steps_before))
        progress.steps_before = stage.steps_before
        return [*callbacks, progress] if self.progress else callbacks

    def _fit(self, module: GeneratorModule, callbacks: list[pl.Callback], first: bool) -> None:
        resumed = self.folder.checkpoint if self.folder and self.saved and first else None
        folder = self.folder.path if self.folder else None
        trainer = make_trainer(self.hardware, folder, callbacks, not module.automatic_optimization)
        try:
            trainer.fit(module, ckpt_path=resumed)
        except DivergedError as error:
            advice = "no model was written; try a lower learning rate or weight"
            raise DivergedError(f"{error}; {advice}") from None
        except SystemExit as leaving:  # what Lightning makes of a second Ctrl-C
            if isinstance(leaving.__context__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise
        except OSError as error:  # TensorBoard's writer, on a full disk
            raise FileError(f"cannot write the run's files: {reason(error)}") from None

    def _texture(
        self, generator: Generator, record: RunRecord, steps: int, planned: int, seconds: float
    ) -> Texture:
        provenance = Provenance(
            exemplar=self.exemplar.name,
            exemplar_digest=record.exemplar_digest,
            sources=self.exemplar.sources,
            steps=steps,
            planned_steps=planned,
            seconds=round(seconds, 1),
            recipe=record.recipe,
        )
        manifest = Manifest(
            model=self.recipe.model,
            layers=generator.blueprint,
            maps=self.exemplar.maps,
            lattice=record.lattice,
            provenance=provenance,
        )
        return Texture(generator, manifest)


def _validation_network(module: GeneratorModule) -> FeatureNetwork:
    """The training's own where it is the same: its transformed weights take much memory."""
    if isinstance(module, DistanceModule) and module.loss.network == NetworkSettings():
        return module.distance.network
    return standard_vgg()
