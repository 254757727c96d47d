"""A run's stages: the shapes at the working size, then detail up to the exemplar's own pixels."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self, get_args

import torch
from torch import Tensor

from fastgen.errors import SettingsError
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.exemplar.pictures import as_rgb
from fastgen.learn.features.build import build_network
from fastgen.learn.features.network import FeatureNetwork
from fastgen.learn.features.settings import PRETRAINED, NetworkSettings
from fastgen.learn.generators.detail import detail_stage
from fastgen.learn.generators.flow import FlowArchitecture
from fastgen.learn.lattice.guide_fit import fit_guide
from fastgen.learn.lattice.working_size import coarser, find_working_size
from fastgen.learn.layers.generator import Generator
from fastgen.learn.losses.settings import TERMS
from fastgen.learn.runs.provenance import texture_of
from fastgen.learn.runs.recipe import Recipe
from fastgen.learn.runs.settings.training import LoopSettings, NormalisedSettings
from fastgen.learn.training.checkpoint import RunRecord
from fastgen.model.blueprint import LayerSpec, ResampleSpec
from fastgen.model.guide import Guide
from fastgen.texture import Texture

log = logging.getLogger("fastgen")


@dataclass(frozen=True)
class Stages:
    """A stage is known by its level: it learns from the exemplar halved so many times.

    `approximate` lets the loss round, where the CPU gains by it.
    """

    exemplar: Exemplar
    recipe: Recipe
    working_level: int
    approximate: bool = False
    _networks: dict[NetworkSettings, FeatureNetwork] = field(default_factory=dict, repr=False)

    @classmethod
    def begin(
        cls, exemplar: Exemplar, recipe: Recipe, approximate: bool = False
    ) -> tuple[Self, Generator]:
        """With the first stage's untrained generator."""
        working = find_working_size(exemplar, recipe.exemplar.size, recipe.generator.lattice)
        working = coarser(working, exemplar) if recipe.is_flow else working
        pixels = exemplar.halved(working.level).blanked()
        guide = fit_guide(pixels, working.lattice, working.level) if working.lattice else None
        try:
            layers = _checked(recipe.architecture.blueprint(len(pixels), guide is not None))
            generator = Generator(layers, guide, _pools(recipe.loops[0]), working.level)
            generator.check_draws(len(pixels))
        except ValueError as error:
            raise SettingsError(f"the layers of {recipe.model}: {error}") from None
        generator.initialise(torch.Generator().manual_seed(recipe.seed), pixels.mean((1, 2)))
        return cls(exemplar, recipe, working.level, approximate), generator

    @property
    def levels(self) -> list[int]:
        """A detail stage doubles as often as its widths allow; the first takes the remainder.
        The flow generator's first doubles once, and its second takes the remainder."""
        if self.recipe.is_flow and self.working_level:
            first = self.working_level - 1
            return [self.working_level, first, *reversed(range(0, first, 2))]
        finer = range(0, self.working_level, len(self.recipe.detail.widths) - 1)
        return [self.working_level, *reversed(finer)]

    @property
    def steps(self) -> int:
        return self.steps_before(0) + self.loop(0).steps

    def loop(self, level: int) -> LoopSettings:
        if self.recipe.is_flow and level == self.working_level - 1:
            return self.recipe.flow_detail.of_first_stage()
        return self.recipe.loops[level < self.working_level]

    def steps_before(self, level: int) -> int:
        return sum(self.loop(one).steps for one in self.levels if one > level)

    def network(self, settings: NetworkSettings, exemplar: Exemplar) -> FeatureNetwork:
        """A pretrained one is shared, since its transformed weights take time and memory."""
        if settings.name not in PRETRAINED or settings not in self._networks:
            self._networks[settings] = build_network(settings, as_rgb(exemplar.colour))
        return self._networks[settings]

    def check_detail(self) -> None:
        """Refuse an unknown layer now, not once the shapes are learned."""
        if self.working_level:
            loss = self.recipe.detail.loss
            loss.layers(self.network(loss.network, self.exemplar.halved(self.working_level)))
            for name in self.recipe.loss.weights.keys() - loss.weights.keys():
                if not TERMS[name].__module__.startswith("fastgen."):
                    message = (
                        "loss.%s acts on the shapes; for the detail, set detail.loss.%s.weight"
                    )
                    log.warning(message, name, name)

    def next_generator(self, finished: Generator) -> Generator:
        widths = self.recipe.detail.widths
        doublings = finished.level - self.levels[self.levels.index(finished.level) + 1]
        layer: LayerSpec
        if isinstance(architecture := self.recipe.architecture, FlowArchitecture):
            first, guided = finished.level == self.working_level, bool(finished.lattice)
            layer = architecture.detail_stage(finished.channels, doublings, first, guided)
        else:
            layer = detail_stage((widths[0], *widths[-doublings:]), finished.channels)
        generator = finished.extended(layer, pooled_norm=_pools(self.loop(0)))
        generator.initialise(torch.Generator().manual_seed(self.recipe.seed))
        return generator

    def restored_generator(self, record: RunRecord, state: dict[str, Tensor]) -> Generator:
        """The generator of a checkpoint's stage, with the weights in its `state`."""
        detail = record.level < self.working_level
        own = {k.removeprefix("generator."): v for k, v in state.items()}
        tables = {name: own[name].numpy() for name in own if name.startswith("guide.")}
        guide = Guide.stored(record.lattice, tables) if record.lattice else None
        generator = Generator(record.layers, guide, _pools(self.loop(record.level)), record.level)
        generator.load_state_dict(own, strict=False)
        if detail:
            generator.layers[:-1].requires_grad_(False)
        return generator

    def texture(
        self, finished: Generator, steps: int, seconds: float, digest: str | None = None
    ) -> Texture:
        """Before the last stage it still draws at the exemplar's scale, only without the detail."""
        enlarged = finished.extended(*[ResampleSpec(mode="linear")] * finished.level).folded()
        return texture_of(
            enlarged.network(), self.exemplar, self.recipe, (steps, self.steps), seconds, digest
        )


def _pools(loop: LoopSettings) -> bool:
    return isinstance(loop, NormalisedSettings) and loop.norm == "batch"


def _checked(layers: Iterable[LayerSpec]) -> tuple[LayerSpec, ...]:
    for number, layer in enumerate(layers := tuple(layers)):
        if not isinstance(layer, get_args(get_args(LayerSpec)[0])):
            raise SettingsError(
                f"layer {number} of the blueprint is a {type(layer).__name__}; "
                "it must be one of the specs in fastgen.generators, such as ConvSpec"
            )
    return layers
