"""What a method of training tells the runner: its recipe, which lists its stages."""

from dataclasses import dataclass
from typing import Any

from pydantic import Field

from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.lattice.working_size import WorkingSize, find_working_size
from fastgen.learn.losses.settings import LossSettings
from fastgen.learn.runs.recipe import LatticeSettings, Recipe
from fastgen.learn.training.settings import Schedule
from fastgen.model.blueprint import Blueprint
from fastgen.model.network import Network


@dataclass(frozen=True)
class Stage:
    """A `module` trains `layers` on the exemplar halved `level` times, once the stages that it
    comes `after` are finished. Its result takes the place of any earlier one at that level.

    Its `schedule` comes from the recipe's `group`. `loss` is its joint distance, if it has one.
    """

    name: str
    module: type[Any]
    level: int
    layers: Blueprint
    group: str
    schedule: Schedule
    loss: LossSettings | None = None
    after: tuple[str, ...] = ()


class GeneratorSettings(LatticeSettings):
    variation: bool = Field(
        default=True,
        description="Give a network the exemplar's light and dark patches that are wider than a "
        "training window.",
    )


class NetworkRecipe(Recipe):
    """A method adds its groups of settings and its `stages`, and calls `register_model`."""

    generator: GeneratorSettings = GeneratorSettings()

    def working_size(self, exemplar: Exemplar) -> WorkingSize:
        return find_working_size(exemplar, self.exemplar.size, self.generator.lattice)

    def stages(self, level: int, channels: int, guided: bool, fineness: float = 0) -> list[Stage]:
        """For the working `level` and finer ones down to 0, in the order in which they should
        begin. If `guided`, the exemplar has a lattice. `fineness` is its own at that level."""
        raise NotImplementedError

    def completed(self, network: Network, exemplar: Exemplar) -> Network:
        """Any last correction, for which all levels are needed."""
        return network
