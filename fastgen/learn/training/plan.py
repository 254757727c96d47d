"""A recipe's stages for one exemplar, and how their results make one network."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.exemplar.pictures import as_rgb, fineness
from fastgen.learn.features.build import build_network
from fastgen.learn.features.network import FeatureNetwork
from fastgen.learn.features.settings import PRETRAINED, NetworkSettings
from fastgen.learn.lattice.guide_fit import fit_guide
from fastgen.learn.losses.settings import is_built_in
from fastgen.learn.runs.provenance import texture_of
from fastgen.learn.training.stage import NetworkRecipe, Stage
from fastgen.model.blueprint import Blueprint, ResampleSpec
from fastgen.model.guide import Guide
from fastgen.model.network import Network
from fastgen.texture import Texture

Results = Mapping[str, Network]  # each stage's own layers, by its name

log = logging.getLogger("fastgen")


class Chain(NamedTuple):
    network: Network
    level: int


@dataclass(frozen=True)
class Plan:
    """Stages that were `begun` keep their layers, whatever a later version would build."""

    exemplar: Exemplar
    recipe: NetworkRecipe
    working_level: int
    guide: Guide | None
    begun: Mapping[str, Blueprint] = field(default_factory=dict)
    _networks: dict[NetworkSettings, FeatureNetwork] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, exemplar: Exemplar, recipe: NetworkRecipe) -> Self:
        level, lattice = recipe.working_size(exemplar)
        guide = fit_guide(exemplar.halved(level).blanked(), lattice, level) if lattice else None
        return cls(exemplar, recipe, level, guide)

    @cached_property
    def stages(self) -> list[Stage]:
        pixels = self.exemplar.halved(self.working_level).pixels
        stages = self.recipe.stages(
            self.working_level, len(pixels), bool(self.guide), fineness(pixels)
        )
        return [replace(one, layers=self.begun.get(one.name, one.layers)) for one in stages]

    @property
    def steps(self) -> int:
        return sum(stage.schedule.steps for stage in self.stages)

    @property
    def levels(self) -> list[int]:
        return sorted({stage.level for stage in self.stages}, reverse=True)

    @property
    def breadth(self) -> int:
        """The stages that can begin at once."""
        return sum(not stage.after for stage in self.stages)

    def stage(self, name: str) -> Stage:
        return next(one for one in self.stages if one.name == name)

    def module(self, stage: Stage, finished: Results) -> Any:
        return stage.module(self, stage, finished)

    def network(self, settings: NetworkSettings, exemplar: Exemplar) -> FeatureNetwork:
        """A pretrained one is shared, since its transformed weights take time and memory."""
        if settings.name not in PRETRAINED or settings not in self._networks:
            self._networks[settings] = build_network(settings, as_rgb(exemplar.colour))
        return self._networks[settings]

    def check_losses(self) -> None:
        """Refuse an unknown layer now, not once the shapes are learned."""
        losses = [stage.loss for stage in self.stages if stage.loss]
        for loss in dict.fromkeys(losses):
            loss.layers(self.network(loss.network, self.exemplar.halved(self.working_level)))
        for name in losses[0].weights.keys() - losses[-1].weights.keys() if losses else ():
            if not is_built_in(name):
                message = "loss.%s acts on the shapes; for the detail, set detail.loss.%s.weight"
                log.warning(message, name, name)

    def chain(self, results: Results) -> Chain:
        """The latest layers of each level, down to the first that has none."""
        latest = {one.level: results[one.name] for one in self.stages if one.name in results}
        guide, reached = self.guide, self.working_level + 1
        network = Network((), guide.arrays(), guide.lattice) if guide else Network((), {})
        for level in self.levels:
            if level not in latest:
                break
            network, reached = network.followed_by(latest[level]), level
        return Chain(network, reached)

    def texture(
        self, results: Results, steps: int, seconds: float, digest: str | None = None
    ) -> Texture:
        """Before the last stage it still draws at the exemplar's scale, only without the detail."""
        network, level = self.chain(results)
        enlarging = Network((ResampleSpec(mode="linear"),) * level, {})
        network = network.followed_by(enlarging)
        network = network if level else self.recipe.completed(network, self.exemplar)
        return texture_of(network, self.exemplar, self.recipe, (steps, self.steps), seconds, digest)
