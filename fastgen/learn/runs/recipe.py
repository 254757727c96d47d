"""A recipe: every setting of a run, from defaults, a YAML file and dotted overrides."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from pydantic import Field, field_validator

from fastgen.core.files import PathLike, bundled
from fastgen.core.settings import Seed, Settings, flattened, laid_over, without_folders
from fastgen.errors import FileError, SettingsError, reason
from fastgen.learn.exemplar.exemplar import ExemplarSettings
from fastgen.learn.generators.flow import FlowArchitecture
from fastgen.learn.generators.settings import MOSAIC, Architecture, GeneratorSettings
from fastgen.learn.losses.settings import LossSettings
from fastgen.learn.runs.settings.flow import FlowDetailSettings, FlowSettings
from fastgen.learn.runs.settings.mosaic import MosaicSettings
from fastgen.learn.runs.settings.optimize import OptimizeSettings
from fastgen.learn.runs.settings.training import (
    AdversarialSettings,
    DetailSettings,
    LoopSettings,
    TrainingSettings,
)
from fastgen.learn.runs.yaml_text import parse_yaml_file

RECIPE_VERSION = 3
# What earlier formats did, where a file of one does not say.
FORMAT_2: dict[str, object] = {"exemplar.enlarge": True}
FORMAT_1 = FORMAT_2 | {
    "generator.variation": False,
    "training.steps": 750,
    "training.batch": 1,
    "training.optimizer": "muon",
    "training.interval": 1,
    "adversarial.discriminator.whitening": 0,
    "adversarial.steps": 1200,
    "adversarial.colour_correction": False,
}
# Released names of a loop's settings, which keep working.
RENAMED = {
    "centring": "high_pass_radius",
    "centred_scales": "high_pass_scales",
    "grading": "colour_correction",
}
# Released settings that never had an effect. Files and flags may still give them.
RETIRED = {"detail.high_pass_radius", "detail.high_pass_scales"}
MAX_RECIPE_BYTES = 100_000


class Recipe(Settings):
    format: int = Field(
        default=RECIPE_VERSION, ge=1, le=RECIPE_VERSION, description="The recipe's format version."
    )
    model: str = Field(
        default="ulyanov",
        description="What `train` makes: `ulyanov`, `johnson`, `sgan`, `flow` or `mosaic`.",
    )
    seed: Seed = Field(default=0, description="Decides a run's every random choice.")
    exemplar: ExemplarSettings = ExemplarSettings()
    generator: GeneratorSettings = GeneratorSettings()
    loss: LossSettings = LossSettings()
    training: TrainingSettings = TrainingSettings()
    adversarial: AdversarialSettings = AdversarialSettings()
    detail: DetailSettings = DetailSettings()
    flow: FlowSettings = FlowSettings()
    flow_detail: FlowDetailSettings = FlowDetailSettings()
    mosaic: MosaicSettings = MosaicSettings()
    optimize: OptimizeSettings = OptimizeSettings()

    @field_validator("model")
    @classmethod
    def _is_registered(cls, name: str) -> str:
        if name not in (names := [*sorted(GeneratorSettings.kinds), MOSAIC]):
            raise ValueError(f"unknown model {name!r:.60}; choose from {', '.join(names)}")
        return name

    @classmethod
    def stored(cls, values: Mapping[str, Any]) -> "Recipe":
        """The recipe that a checkpoint or a model holds, in any format."""
        return cls().changed(_migrated(values))

    @property
    def architecture(self) -> Architecture:
        return self.generator.architecture(self.model)

    @property
    def is_adversarial(self) -> bool:
        return self.model != MOSAIC and self.architecture.adversarial

    @property
    def is_flow(self) -> bool:
        return self.model != MOSAIC and isinstance(self.architecture, FlowArchitecture)

    @property
    def may_have_detail(self) -> bool:
        return bool(self.exemplar.resolution) or self.is_flow

    @property
    def loop_names(self) -> tuple[str, str]:
        """The groups that say how the shapes are trained, and each detail stage."""
        if self.is_flow:
            return "flow", "flow_detail"
        return "adversarial" if self.is_adversarial else "training", "detail"

    @property
    def loops(self) -> tuple[LoopSettings, LoopSettings]:
        shapes, detail = (getattr(self, name) for name in self.loop_names)
        return shapes, detail

    def with_steps(self, steps: Sequence[int]) -> "Recipe":
        """For the shapes, and if there is a second number for each detail stage."""
        return self.changed({f"{k}.steps": n for k, n in zip(self.loop_names, steps, strict=False)})

    def changed(self, changes: Mapping[str, Any]) -> "Recipe":
        """A copy with other values under nested or dotted keys, such as `loss.style.weight`."""
        renamed = {_todays_name(key): value for key, value in flattened(changes)}
        kept = {key: value for key, value in renamed.items() if key not in RETIRED}
        return Recipe.parse(laid_over(self.model_dump(), kept))

    def given(self, **arguments: Any) -> "Recipe":
        """As `changed`, for a function's arguments, where None means that one was left out."""
        return self.changed({key: value for key, value in arguments.items() if value is not None})

    def lasting(self, steps: int | None) -> "Recipe":
        """With `steps` for the shapes, and detail stages in proportion unless they were set."""
        if self.model == MOSAIC:
            return self.given(**{"mosaic.steps": steps})
        shapes, detail = (loop.steps for loop in self.loops)
        if steps is None or steps == shapes:
            return self
        recipe = self.with_steps([steps])
        if not self.may_have_detail or detail != getattr(Recipe(), self.loop_names[1]).steps:
            return recipe
        return self.with_steps([steps, math.ceil(recipe.loops[0].steps / shapes * detail)])

    def differences(self, old: "Recipe") -> list[str]:
        """Those that would change a run."""
        before, now = (
            dict(flattened(without_folders(one.model_dump(mode="json")))) for one in (old, self)
        )
        idle = ("format",) if self.may_have_detail else ("format", "detail.", "flow_detail.")
        return [
            f"{key} was {before.get(key)} and is now {now.get(key)}"
            for key in now | before
            if before.get(key) != now.get(key) and not key.startswith(idle)
        ]

    def to_yaml(self) -> str:
        values = self.model_dump(mode="json") | {"format": RECIPE_VERSION}
        return yaml.safe_dump(values, sort_keys=False)


def _migrated(values: Mapping[str, Any]) -> Mapping[str, Any]:
    for version, implied in ((1, FORMAT_1), (2, FORMAT_2)):
        if values.get("format") == version:
            return implied | dict(flattened(values))
    return values


def _todays_name(key: str) -> str:
    group, _, name = key.rpartition(".")
    loop = group in ("training", "adversarial", "detail")
    return f"{group}.{RENAMED[name]}" if loop and name in RENAMED else key


def load_recipe(config: PathLike | None, base: Recipe | None = None) -> Recipe:
    """`base`, or the defaults, with a named recipe or a file laid over it."""
    base = base or Recipe()
    if config is None:
        return base
    named = bundled("configs", ".yaml")
    path = Path(config) if Path(config).is_file() else named.get(str(config), Path(config))
    try:
        with path.open("rb") as file:
            content = file.read(MAX_RECIPE_BYTES + 1)
    except OSError as error:
        choices = ", ".join(named)
        raise FileError(
            f"cannot read recipe {config}: {reason(error)}; the named ones are {choices}"
        ) from None
    try:
        if len(content) > MAX_RECIPE_BYTES:
            raise SettingsError(f"it is over the limit of {MAX_RECIPE_BYTES:,} bytes")
        values = parse_yaml_file(content)
        if not isinstance(values, dict | None):
            raise SettingsError("it must be a list of `name: value` lines")
        version = (values or {}).get("format")
        if isinstance(version, int) and version > RECIPE_VERSION:
            raise SettingsError(f"its format {version} is newer than this fastgen; upgrade it")
        return base.changed(
            {k: _found_beside(path, k, v) for k, v in flattened(_migrated(values or {}))}
        )
    except SettingsError as error:
        raise SettingsError(f"recipe {config}: {error}") from None


def _found_beside(recipe: Path, key: str, value: Any) -> Any:
    """A file that is not in the working folder is looked for beside the recipe."""
    if isinstance(value, str) and key.endswith(("exemplar.ignore", "network.weights")):
        with suppress(OSError, ValueError):  # reading the file says what is wrong with its name
            if not Path(value).exists() and (recipe.parent / value).is_file():
                return str(recipe.parent / value)
    return value
