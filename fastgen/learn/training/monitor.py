"""Showing a run as it goes: one progress bar and one TensorBoard log for all its stages."""

import torch

from fastgen.core.progress import progress_bar
from fastgen.draw.tensors.functional import with_unit_normals
from fastgen.learn.exemplar.pictures import as_rgb
from fastgen.learn.features.settings import NetworkSettings
from fastgen.learn.features.vgg import VGG
from fastgen.learn.layers.generator import drawn
from fastgen.learn.losses.gram_score import GramScore
from fastgen.learn.runs.events import EventWriter
from fastgen.learn.runs.folder import RunFolder
from fastgen.learn.training.plan import Chain, Plan
from fastgen.learn.training.reports import Report
from fastgen.model.windows import Plane, Window

PREVIEW_SIDE, PREVIEW_SEED = 256, 0
SHOWN_SIDE = 1024
# A step through the joint distance takes about as long as so many others.
SCORED_STEP = 5


class Monitor:
    """It counts on from the steps that each stage had `done` before the run was resumed."""

    def __init__(
        self, plan: Plan, folder: RunFolder | None, done: dict[str, int], shown: bool
    ) -> None:
        self.plan, self.done = plan, sum(done.values())
        self.costs = {one.name: SCORED_STEP if one.loss else 1 for one in plan.stages}
        total = sum(self.costs[one.name] * one.schedule.steps for one in plan.stages)
        behind = sum(self.costs[name] * steps for name, steps in done.items())
        self.bar = progress_bar("Training", total, behind, shown, count=f"{self.done}/{plan.steps}")
        self.writer = folder and EventWriter(folder.path, plan.recipe)
        self.scores: dict[int, GramScore] = {}

    def close(self) -> None:
        self.bar.close()

    def advance(self, report: Report) -> None:
        """Layers that train side by side each have curves of their own."""
        self.done += report.steps
        self.bar.unit = f"{self.done}/{self.plan.steps}"
        self.bar.update(self.costs[report.stage] * report.steps)
        stage = self.plan.stage(report.stage)
        apart = self.plan.breadth > 1 and stage.level < self.plan.working_level
        prefix = f"{stage.group}_{stage.level}/" * apart
        if self.writer:
            self.writer.scalars({prefix + k: v for k, v in report.scalars.items()}, self.done)

    @torch.no_grad()
    def preview(self, chain: Chain) -> None:
        """A fixed seed's picture and its Gram score, at the level that training has reached."""
        if not self.writer:
            return
        exemplar = self.plan.exemplar.halved(chain.level)
        colour = as_rgb(exemplar.colour)[:, :PREVIEW_SIDE, :PREVIEW_SIDE]
        vgg = self.plan.network(NetworkSettings(), exemplar)  # a stage may have moved it
        assert isinstance(vgg, VGG)
        if chain.level not in self.scores:
            self.scores[chain.level] = GramScore(colour.to(vgg.device), vgg)
            shown = exemplar.pixels[:, :SHOWN_SIDE, :SHOWN_SIDE]
            self.writer.maps("exemplar", shown, exemplar.maps, self.done)
        window = Window.at(0, 0, colour.shape[2], colour.shape[1])
        pixels = drawn(*chain, window, Plane((PREVIEW_SEED,)))
        pixels = with_unit_normals(pixels, exemplar.maps).clamp(0, 1)
        colour = as_rgb(pixels[:, : len(exemplar.colour)]).to(vgg.device)
        gram = self.scores[chain.level].to(vgg.device)(colour).item()
        self.writer.scalars({"validation/gram": gram}, self.done)
        self.writer.maps("sample", pixels[0], exemplar.maps, self.done)
        self.bar.set_postfix_str(f"gram {gram:.3f}", refresh=False)
