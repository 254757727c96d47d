"""One training run, from an exemplar and a recipe to a `Texture`. It knows stages, not methods."""

import logging
import time
from dataclasses import replace

from fastgen.core.interrupts import Interrupted, StopRequest
from fastgen.draw.tensors.devices import announce, choose_device, is_first_process
from fastgen.errors import DivergedError, SettingsError
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.runs.budget import Budget
from fastgen.learn.runs.files import Outputs, begin_run, log_lattice
from fastgen.learn.training.checkpoint import Checkpoint
from fastgen.learn.training.monitor import Monitor
from fastgen.learn.training.plan import Plan
from fastgen.learn.training.reports import Report
from fastgen.learn.training.stage import NetworkRecipe
from fastgen.learn.training.team import Team, places, sharing_threads
from fastgen.learn.training.timing import fitted_to, stage_costs
from fastgen.learn.training.trainer import Hardware, quiet_lightning
from fastgen.texture import Texture

log = logging.getLogger("fastgen")


class Run:
    """It carries on from a `saved` checkpoint. Without one, a `budget` chooses the steps."""

    def __init__(
        self,
        exemplar: Exemplar,
        recipe: NetworkRecipe,
        hardware: Hardware,
        outputs: Outputs,
        saved: Checkpoint | None = None,
        budget: Budget | None = None,
    ) -> None:
        _check(exemplar, recipe, outputs, saved)
        self.hardware, self.outputs, self.resumed = hardware, outputs, bool(saved)
        self.folder = outputs.folder if is_first_process() else None
        if saved:
            level, begun = saved.record.working_level, saved.record.layers
            self.plan = Plan(exemplar, recipe, level, saved.guide, begun)
        else:
            self.plan = Plan.of(exemplar, recipe)
        self.plan.check_losses()
        if budget and not saved:
            trial = places(self.plan, hardware)
            with quiet_lightning(), sharing_threads(len(trial)):
                costs = stage_costs(self.plan, trial[0])
            self.plan = replace(self.plan, recipe=fitted_to(budget, recipe, costs, len(trial)))
        self.places = places(self.plan, hardware)
        self.checkpoint = Checkpoint.before(self.plan)
        if saved:
            kept = saved.record.model_dump(include={"exemplar_digest", "seconds"})
            self.checkpoint = replace(saved, record=self.checkpoint.record.model_copy(update=kept))
        self.monitor: Monitor | None = None
        self.results, self.start = dict(self.checkpoint.finished), time.monotonic()

    @property
    def seconds(self) -> float:
        return self.checkpoint.record.seconds + time.monotonic() - self.start

    def train(self) -> Texture:
        model, steps = self.outputs.model, self.plan.steps
        with StopRequest() as stop, quiet_lightning(), sharing_threads(len(self.places)):
            try:
                Team(self.plan, self.checkpoint, stop, self._receive).train(self.places)
            except DivergedError as error:
                advice = "no model was written; try a lower learning rate or weight"
                raise DivergedError(f"{error}; {advice}") from None
            finally:
                if self.monitor:
                    self.monitor.close()
            saved = sum(self.checkpoint.steps_done(self.plan).values())
            done = self.monitor.done if self.monitor else saved
            digest = self.checkpoint.record.exemplar_digest
            texture = self.plan.texture(self.results, done, self.seconds, digest)
            if model and is_first_process():
                texture.save(model)
        if stop.signal_number:
            if not is_first_process():  # Lightning kills the first as soon as another fails
                raise SystemExit(0)
            message = f"stopped at step {done} of {steps}"
            message += f"; {model} is usable" if model else ""
            message += "; --resume carries on" if self.folder and done < steps else ""
            raise Interrupted(message, stop.signal_number)
        return texture

    def _receive(self, report: Report) -> None:
        begins = not self.monitor
        self.monitor = self.monitor or self._begin()
        self.monitor.advance(report)
        if layers := report.result or report.preview:
            self.results[report.stage] = layers
            chain = self.plan.chain(self.results)
            if chain.level <= self.plan.stage(report.stage).level:  # or its input is not there yet
                self.monitor.preview(chain)
        if report.state:
            self.checkpoint.running[report.stage] = report.state
        elif report.result:
            self.checkpoint.running.pop(report.stage, None)
            self.checkpoint.finished[report.stage] = report.result
        if self.folder and (begins or report.state or report.result):
            self.checkpoint.write(self.folder.checkpoint, self.plan, self.seconds)

    def _begin(self) -> Monitor:
        """Only a first step shows that the settings suit the exemplar, so nothing is replaced
        before it."""
        plan, done = self.plan, self.checkpoint.steps_done(self.plan)
        if not is_first_process():
            return Monitor(plan, None, done, shown=False)
        announce(choose_device(self.hardware.device))
        log_lattice(self.checkpoint.record.lattice, plan.recipe.generator)
        _, height, width = plan.exemplar.pixels.shape
        first, *finer = (f"{width >> level}x{height >> level}" for level in plan.levels)
        if finer:
            log.info("Shapes are learned at %s, then detail at %s.", first, " and ".join(finer))
        if self.folder:
            begin_run(self.outputs, plan.exemplar, plan.recipe, self.resumed)
        return Monitor(plan, self.folder, done, self.outputs.progress)


def _check(
    exemplar: Exemplar, recipe: NetworkRecipe, outputs: Outputs, saved: Checkpoint | None
) -> None:
    """Refuse now whatever would fail, or destroy something, later."""
    if saved and not saved.was_begun_with(exemplar):
        raise SettingsError("cannot resume: the run was begun with another exemplar")
    if is_first_process():
        outputs.check(recipe, exemplar, saved.record.exemplar_digest if saved else None)
    if outputs.resume and outputs.folder and not saved:
        message = "There is no checkpoint in %s, so the run starts from its beginning."
        log.info(message, outputs.folder.path)
