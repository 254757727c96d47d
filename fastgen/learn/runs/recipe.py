"""A recipe: the settings that one model reads. Each model has a class, registered by its name."""

import math
import textwrap
from collections.abc import Collection, Iterable, Mapping
from importlib import import_module
from typing import Annotated, Any, ClassVar, Literal, Self

import yaml
from pydantic import BeforeValidator, Field

from fastgen.core import migrations
from fastgen.core.settings import (
    Seed,
    Settings,
    check_name,
    flattened,
    groups,
    laid_over,
    without_folders,
)
from fastgen.errors import SettingsError
from fastgen.learn.exemplar.exemplar import ExemplarSettings
from fastgen.learn.losses.settings import LossSettings
from fastgen.learn.runs.settings.mosaic import MosaicSettings
from fastgen.learn.runs.settings.optimize import OptimizeSettings
from fastgen.model.lattice import LatticeMode

RECIPE_VERSION = 4
MOSAIC, OPTIMIZE, USUAL_MODEL = "mosaic", "optimize", "flow"
UPGRADE = "see CHANGELOG.md"


def _switch(value: object) -> object:
    """YAML reads a bare `on` or `off` as a boolean."""
    return ("off", "on")[value] if isinstance(value, bool) else value


class LatticeSettings(Settings):
    lattice: Annotated[LatticeMode, BeforeValidator(_switch)] = Field(
        default="auto",
        description="Guide a regular texture by its lattice. `on` takes the best candidate, and "
        "`4x4` or `1x12` states the repeats.",
    )


class Recipe(Settings):
    # Only `optimize` is given a content picture.
    unread: ClassVar[tuple[str, ...]] = ("loss.content.", "detail.loss.content.")

    format: Literal[4] = Field(default=4, description="The recipe's format version.")
    model: str = Field(description="`flow`, `ulyanov`, `johnson`, `sgan` or `mosaic`.")
    seed: Seed = Field(default=0, description="Decides a run's every random choice.")
    exemplar: ExemplarSettings = ExemplarSettings(resolution="full")

    @property
    def steps(self) -> dict[str, int]:
        """Of each group that has some. The first is that of the shapes."""
        return {name: group.steps for name, group in self if hasattr(group, "steps")}

    def with_steps(self, steps: Mapping[str, int]) -> Self:
        return self.changed({f"{group}.steps": count for group, count in steps.items()})

    def lasting(self, steps: int, but: Collection[str] = ()) -> Self:
        """With `steps` for the shapes, and other groups in proportion, `but` for some keys."""
        (first, before), *others = self.steps.items()
        recipe = self.with_steps({first: steps})
        scaled = {name: math.ceil(count * recipe.steps[first] / before) for name, count in others}
        return recipe.with_steps({k: v for k, v in scaled.items() if f"{k}.steps" not in but})

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values under nested or dotted keys, such as `loss.style.weight`."""
        for key, _ in flattened(changes):
            if migrations.is_old_name(key):
                raise SettingsError(f"{key} has moved or gone; {UPGRADE}")
            if others := self.other_readers(key):
                readers = ", ".join(others)
                raise SettingsError(
                    f"{self.model} does not read {key}, unlike {readers}; {UPGRADE}"
                )
        return self.parse(laid_over(self.model_dump(), changes))

    def other_readers(self, key: str) -> list[str]:
        """The models that read a setting which this one does not."""
        return [] if self._reads(key) else [m for m in models() if default_recipe(m)._reads(key)]

    def _reads(self, key: str) -> bool:
        """Within a loss it is left to the terms, of which a user may register more."""
        group: object = self
        for name in key.split("."):
            if isinstance(group, LossSettings):
                break
            if not (isinstance(group, Settings) and name in group.names()):
                return False
            group = getattr(group, name)
        return not key.startswith(self.unread)

    def check_given(self, keys: Collection[str], switches: Collection[str]) -> None:
        """Refuse constants, and `keys` that are switched off by something not among `switches`."""
        for key in self._constants(keys):
            raise SettingsError(f"{key} is now a constant; {UPGRADE}")
        idle = {key: switch for key, switch in self._idle(keys).items() if switch not in switches}
        values = dict(flattened(self.model_dump())) if idle else {}
        for key, switch in idle.items():
            if values.get(key, True) is not None:  # null asks nothing
                raise SettingsError(f"{key} is not read while {switch} is {values[switch]}")

    def _idle(self, keys: Iterable[str]) -> dict[str, str]:
        idle = {at + k: at + v for at, group in groups(self) for k, v in group.idle().items()}
        return {key: idle[one] for key in keys for one in idle if _is_within(key, one)}

    def _constants(self, keys: Iterable[str]) -> list[str]:
        constants = [at + name for at, group in groups(self) for name in group.constants]
        return [key for key in keys if any(_is_within(key, one) for one in constants)]

    def values(self) -> dict[str, Any]:
        """What the model reads, as plain data. A constant is there only if it was changed."""
        own, usual = (
            dict(flattened(one.model_dump(mode="json")))
            for one in (self, default_recipe(self.model))
        )
        hidden = {*self._idle(own), *(k for k in self._constants(own) if own[k] == usual[k])}
        return laid_over({}, {k: v for k, v in own.items() if k not in hidden and self._reads(k)})

    def differences(self, old: "Recipe") -> list[str]:
        before, now = (dict(flattened(without_folders(one.values()))) for one in (old, self))
        return [
            f"{key} was {before.get(key)} and is now {now.get(key)}"
            for key in now | before
            if before.get(key) != now.get(key)
        ]


def _is_within(key: str, group: str) -> bool:
    return key == group or key.startswith(f"{group}.")


class MosaicRecipe(Recipe):
    model: str = MOSAIC
    generator: LatticeSettings = LatticeSettings()
    mosaic: MosaicSettings = MosaicSettings()


class OptimizeRecipe(Recipe):
    unread = ("exemplar.derive_maps", "exemplar.relief")

    model: str = OPTIMIZE
    exemplar: ExemplarSettings = ExemplarSettings()
    loss: LossSettings = LossSettings()
    optimize: OptimizeSettings = OptimizeSettings()


MODELS: dict[str, type[Recipe]] = {MOSAIC: MosaicRecipe, OPTIMIZE: OptimizeRecipe}


def register_model(name: str, kind: type[Recipe]) -> None:
    check_name(name, taken=name in MODELS and MODELS[name].__module__.startswith("fastgen."))
    MODELS[name] = kind


def models() -> list[str]:
    import_module("fastgen.learn.methods")  # each registers itself
    return sorted(MODELS)


def default_recipe(model: object) -> Recipe:
    if not (isinstance(model, str) and (model in MODELS or model in models())):
        choices = ", ".join(name for name in models() if name != OPTIMIZE)
        raise SettingsError(f"unknown model {model!r:.60}; choose from {choices}")
    return MODELS[model](model=model)


def as_yaml(values: Mapping[str, Any]) -> str:
    return yaml.safe_dump(values, sort_keys=False)


def annotated(values: Mapping[str, Any], settings: Settings) -> str:
    """As YAML, with each setting's meaning above it. A subclass's default keeps its base's."""
    text, kinds = "", [one for one in type(settings).__mro__ if issubclass(one, Settings)]
    for name, value in values.items():
        if isinstance(group := getattr(settings, name, None), Settings):
            text += f"{name}:\n{textwrap.indent(annotated(value, group), '  ')}"
            continue
        meanings = (one.model_fields[name].description for one in kinds if name in one.model_fields)
        text += "".join(
            f"# {line}\n" for line in textwrap.wrap(next(filter(None, meanings), ""), 90)
        )
        text += yaml.safe_dump(
            {name: value}, default_flow_style=None if type(value) is list else False
        )
    return text
