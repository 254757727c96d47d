"""One training run, from an exemplar and a recipe to a `Texture`."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch

from fastgen.allocator import reusing_memory
from fastgen.errors import DivergedError, FileError, SettingsError, reason
from fastgen.features.build import build_network, standard_vgg
from fastgen.features.network import FeatureNetwork
from fastgen.features.settings import NetworkSettings
from fastgen.files import check_writable, write_atomically
from fastgen.generators.generator import Generator
from fastgen.generators.guide_fit import fit_guide
from fastgen.images.exemplar import Exemplar
from fastgen.images.maps import as_rgb
from fastgen.interrupts import Interrupted, StopRequest
from fastgen.recipe import Recipe
from fastgen.run_folder import RunFolder
from fastgen.sampling.model_file import Manifest, Provenance, read_model, restore_guide
from fastgen.sampling.texture import Texture
from fastgen.training.adversarial_module import AdversarialModule
from fastgen.training.callbacks import Keeper, Monitor, Progress
from fastgen.training.checkpoint import RunRecord
from fastgen.training.distance_module import DistanceModule
from fastgen.training.module import GeneratorModule
from fastgen.training.trainer import Hardware, is_first_process, make_trainer, quiet_lightning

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
            if changed := self.recipe.differences(Recipe.parse(record.recipe)):
                raise SettingsError(f"cannot resume with another recipe: {changed[0]}")
            if not record.exemplar_sketch.resembles(self.exemplar.sketch()):
                raise SettingsError("cannot resume: the run was begun with another exemplar")
        if not is_first_process():
            return
        if self.output:
            check_writable(self.output)
            own = self.saved and _left_by(self.saved[1], self.output)
            if self.output.exists() and not force and not own:
                raise FileError(f"{self.output} already exists; pass --force to replace it")
        if self.folder:
            self.folder.check_writable()
            if not (force or resume):
                self.folder.check_free()

    def train(self) -> Texture:
        module = self._module()
        guide = module.generator.guide
        record = RunRecord(
            recipe=self.recipe.model_dump(mode="json"),
            exemplar_digest=self.saved[1].exemplar_digest if self.saved else self.exemplar.digest(),
            exemplar_sketch=self.exemplar.sketch(),
            layers=module.generator.blueprint,
            lattice=guide.lattice if guide else None,
            seconds=self.saved[1].seconds if self.saved else 0,
        )
        callbacks = self._prepare_reports(record, module) if is_first_process() else []
        with StopRequest() as stop, quiet_lightning(), reusing_memory():
            keeper = Keeper(self.folder.checkpoint if self.folder else None, record, stop)
            self._fit(module, [*callbacks, keeper])
            texture = self._texture(module, record, keeper.seconds)
            if self.output and is_first_process():
                texture.save(self.output)
        if stop.signal_number:
            if not is_first_process():  # Lightning kills the first as soon as another fails
                raise SystemExit(0)
            message = f"stopped at step {int(module.steps_done)} of {module.loop.steps}"
            message += f"; {self.output} is usable" if self.output else ""
            unfinished = int(module.steps_done) < module.loop.steps
            message += "; --resume carries on" if self.folder and unfinished else ""
            raise Interrupted(message, stop.signal_number)
        return texture

    def _generator(self) -> Generator:
        pooled, pixels = self.recipe.loop.norm == "batch", self.exemplar.pixels
        if self.saved:
            checkpoint, record = self.saved
            guide = restore_guide(record.lattice, checkpoint["state_dict"], "generator.guide.")
            generator = Generator(record.layers, guide, pooled)
        else:
            guide = fit_guide(pixels, self.recipe.generator.lattice)
            network = getattr(self.recipe.generator, self.recipe.model)
            generator = Generator(network.blueprint(len(pixels), guide is not None), guide, pooled)
        generator.initialise(pixels.mean((1, 2)), torch.Generator().manual_seed(self.recipe.seed))
        return generator

    def _module(self) -> GeneratorModule:
        recipe, exemplar = self.recipe, self.exemplar
        if recipe.model == "sgan":
            return AdversarialModule(self._generator(), exemplar, recipe.adversarial, recipe.seed)
        network = build_network(recipe.loss.network, as_rgb(exemplar.colour))
        generator, approximate = self._generator(), self.hardware.precision == "auto"
        return DistanceModule(
            generator, exemplar, recipe.training, recipe.seed, recipe.loss, network, approximate
        )

    def _validation_network(self, module: GeneratorModule) -> FeatureNetwork:
        """The training's own where it is the same: its transformed weights take much memory."""
        if isinstance(module, DistanceModule) and self.recipe.loss.network == NetworkSettings():
            return module.distance.network
        return standard_vgg()

    def _prepare_reports(self, record: RunRecord, module: GeneratorModule) -> list[pl.Callback]:
        off = self.recipe.generator.lattice == "off"
        log.info(
            "Lattice: %s",
            record.lattice.describe() if record.lattice else "off" if off else "none found",
        )
        callbacks: list[pl.Callback] = []
        if self.folder:
            if not self.saved:
                self.folder.clear()
            write_atomically(self.folder.recipe, self.recipe.to_yaml().encode())
            log.info("Watch it with: %s", self.folder.tensorboard_command())
            vgg = self._validation_network(module)
            callbacks.append(Monitor(self.exemplar, vgg, self.recipe.to_yaml()))
        return [*callbacks, Progress()] if self.progress else callbacks

    def _fit(self, module: GeneratorModule, callbacks: list[pl.Callback]) -> None:
        folder = self.folder.path if self.folder else None
        trainer = make_trainer(self.hardware, folder, callbacks, not module.automatic_optimization)
        try:
            trainer.fit(
                module, ckpt_path=self.folder.checkpoint if self.folder and self.saved else None
            )
        except DivergedError as error:
            advice = "no model was written; try a lower learning rate or weight"
            raise DivergedError(f"{error}; {advice}") from None
        except SystemExit as leaving:  # what Lightning makes of a second Ctrl-C
            if isinstance(leaving.__context__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise
        except OSError as error:  # TensorBoard's writer, on a full disk
            raise FileError(f"cannot write the run's files: {reason(error)}") from None

    def _texture(self, module: GeneratorModule, record: RunRecord, seconds: float) -> Texture:
        generator = module.averaged_generator().cpu()
        provenance = Provenance(
            exemplar=self.exemplar.name,
            exemplar_digest=record.exemplar_digest,
            steps=int(module.steps_done),
            planned_steps=module.loop.steps,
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


def _left_by(record: RunRecord, model: Path) -> bool:
    """Whether a model is what this very run left when it stopped."""
    try:
        origin = read_model(model)[1].provenance
        same_recipe = Recipe.parse(origin.recipe) == Recipe.parse(record.recipe)
    except (FileError, SettingsError):
        return False
    return same_recipe and origin.exemplar_digest == record.exemplar_digest
