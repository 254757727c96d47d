"""A run's stages: the shapes at the working size, then detail up to the exemplar's own pixels."""

from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from fastgen.features.build import build_network
from fastgen.generators.detail import detail_stage
from fastgen.images.exemplar import Exemplar
from fastgen.images.maps import as_rgb
from fastgen.lattice.guide_fit import fit_guide
from fastgen.lattice.working_size import WorkingSize
from fastgen.layers.blueprint import ResampleSpec
from fastgen.layers.generator import Generator
from fastgen.losses.joint import layers_by_term
from fastgen.runs.recipe import Recipe
from fastgen.sampling.model_file import restore_guide
from fastgen.training.adversarial_module import AdversarialModule
from fastgen.training.checkpoint import RunRecord
from fastgen.training.detail_module import DetailModule
from fastgen.training.distance_module import DistanceModule
from fastgen.training.module import GeneratorModule
from fastgen.training.variation import with_variation


class Stage(NamedTuple):
    """It learns from the exemplar halved `level` times, after `steps_before` of other stages."""

    level: int
    steps_before: int


@dataclass(frozen=True)
class Stages:
    """`approximate` lets the loss network round to bfloat16."""

    exemplar: Exemplar
    recipe: Recipe
    working_level: int
    approximate: bool = False

    @property
    def plan(self) -> list[Stage]:
        """A detail stage doubles as often as its widths allow; the first takes the remainder."""
        finer = reversed(range(0, self.working_level, len(self.recipe.detail.widths) - 1))
        return [Stage(self.working_level, 0)] + [
            Stage(level, self.recipe.loop.steps + index * self.recipe.detail.steps)
            for index, level in enumerate(finer)
        ]

    @property
    def steps(self) -> int:
        return self.recipe.loop.steps + (len(self.plan) - 1) * self.recipe.detail.steps

    def check_detail(self) -> None:
        """Refuse an unknown layer now, not once the shapes are learned."""
        if self.working_level:
            loss, colour = self.recipe.detail.loss, as_rgb(self.exemplar.colour[:, :256, :256])
            layers_by_term(loss, build_network(loss.network, colour))

    def first_generator(self, working: WorkingSize) -> Generator:
        pixels, recipe = self.exemplar.halved(working.level).blanked(), self.recipe
        guide = fit_guide(pixels, working.lattice, working.level) if working.lattice else None
        layers = getattr(recipe.generator, recipe.model).blueprint(len(pixels), guide is not None)
        generator = Generator(layers, guide, recipe.loop.norm == "batch", working.level)
        generator.initialise(pixels.mean((1, 2)), torch.Generator().manual_seed(recipe.seed))
        return generator

    def next_generator(self, finished: Generator, stage: Stage) -> Generator:
        settings, doublings = self.recipe.detail, finished.level - stage.level
        layer = detail_stage(settings.widths[-1 - doublings :], finished.channels)
        generator = finished.extended(layer, pooled_norm=settings.norm == "batch")
        generator.initialise(torch.empty(0), torch.Generator().manual_seed(self.recipe.seed))
        return generator

    def restored_generator(self, record: RunRecord, state: dict[str, Tensor]) -> Generator:
        """The generator of a checkpoint's stage, with the weights in its `state`."""
        detail = record.level < self.working_level
        pooled = (self.recipe.detail if detail else self.recipe.loop).norm == "batch"
        guide = restore_guide(record.lattice, state, "generator.guide.")
        generator = Generator(record.layers, guide, pooled, record.level)
        own = {k.removeprefix("generator."): v for k, v in state.items()}
        generator.load_state_dict(own, strict=False)
        if detail:
            generator.layers[:-1].requires_grad_(False)
        return generator

    def module(self, generator: Generator) -> GeneratorModule:
        recipe, exemplar = self.recipe, self.exemplar.halved(generator.level)
        detail = generator.level < self.working_level
        if recipe.model == "sgan" and not detail:
            return AdversarialModule(generator, exemplar, recipe.adversarial, recipe.seed)
        loss = recipe.detail.loss if detail else recipe.loss
        network = build_network(loss.network, as_rgb(exemplar.colour))
        if detail:
            return DetailModule(
                generator, exemplar, recipe.detail, recipe.seed, network, self.approximate
            )
        return DistanceModule(
            generator, exemplar, recipe.training, recipe.seed, loss, network, self.approximate
        )

    def finished(self, module: GeneratorModule) -> Generator:
        """A stage's result, folded and on the CPU."""
        generator = module.averaged_generator().cpu()
        if generator.level == self.working_level and self.recipe.generator.variation:
            return with_variation(generator, module.exemplar)
        return generator


def enlarged(generator: Generator) -> Generator:
    """A run that was stopped early still draws at its scale, only without the detail."""
    return generator.extended(*[ResampleSpec(mode="linear")] * generator.level).folded()
