"""A recipe: every setting of a run, from defaults, a YAML file and dotted overrides."""

import json
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml
from pydantic import Field

from fastgen.common.files import PathLike, bundled
from fastgen.common.settings import Seed, Settings
from fastgen.errors import FileError, SettingsError, reason
from fastgen.generators.settings import GeneratorSettings, ModelName
from fastgen.images.exemplar import ExemplarSettings
from fastgen.losses.settings import LossSettings
from fastgen.runs.settings.mosaic import MosaicSettings
from fastgen.runs.settings.optimize import OptimizeSettings
from fastgen.runs.settings.training import (
    AdversarialSettings,
    DetailSettings,
    LoopSettings,
    TrainingSettings,
)

RECIPE_VERSION = 2
# What format 1 did, where a file of it does not say.
FORMAT_1 = {
    "generator.variation": False,
    "adversarial.discriminator.whitening": 0,
    "adversarial.steps": 1200,
    "adversarial.grading": False,
}
MAX_RECIPE_BYTES = 100_000
COMMENT = rb"(^|^\xef\xbb\xbf|[ \t])#[^\r\n]*"


class Recipe(Settings):
    format: int = Field(
        default=RECIPE_VERSION, ge=1, le=RECIPE_VERSION, description="Of this file."
    )
    model: ModelName = Field(default="ulyanov", description="The generator that `train` makes.")
    seed: Seed = Field(default=0, description="Decides a run's every random choice.")
    exemplar: ExemplarSettings = ExemplarSettings()
    generator: GeneratorSettings = GeneratorSettings()
    loss: LossSettings = LossSettings()
    training: TrainingSettings = TrainingSettings()
    adversarial: AdversarialSettings = AdversarialSettings()
    detail: DetailSettings = DetailSettings()
    mosaic: MosaicSettings = MosaicSettings()
    optimize: OptimizeSettings = OptimizeSettings()

    @classmethod
    def stored(cls, values: Mapping[str, Any]) -> "Recipe":
        """The recipe that a checkpoint or a model holds, in any format."""
        return cls().changed(_migrated(values))

    @property
    def loop_name(self) -> str:
        return "adversarial" if self.model == "sgan" else "training"

    @property
    def loop(self) -> LoopSettings:
        return self.adversarial if self.model == "sgan" else self.training

    def changed(self, changes: Mapping[str, Any]) -> "Recipe":
        """A copy with other values under nested or dotted keys, such as `loss.style.weight`."""
        values = self.model_dump()
        for key, value in _flattened(changes):
            *groups, name = key.split(".")
            group = values
            for part in groups:
                if not isinstance(group.get(part), dict):
                    group[part] = {}
                group = group[part]
            if not (value is None and isinstance(group.get(name), dict)):  # a bare heading
                group[name] = value
        return Recipe.parse(values)

    def given(self, **arguments: Any) -> "Recipe":
        """As `changed`, for a function's arguments, where None means that one was left out."""
        return self.changed({key: value for key, value in arguments.items() if value is not None})

    def lasting(self, steps: int | None) -> "Recipe":
        """With `steps` for the shapes, and detail stages in proportion unless they were set."""
        if self.model == "mosaic":
            return self.given(**{"mosaic.steps": steps})
        if steps is None or steps == self.loop.steps:
            return self
        recipe = self.changed({f"{self.loop_name}.steps": steps})
        if not self.exemplar.resolution or self.detail.steps != DetailSettings().steps:
            return recipe
        share = recipe.loop.steps / self.loop.steps
        return recipe.changed({"detail.steps": math.ceil(share * self.detail.steps)})

    def differences(self, old: "Recipe") -> list[str]:
        """Those that would change a run."""
        before = dict(_flattened(old.model_dump(mode="json")))
        idle = ("format",) if self.exemplar.resolution else ("format", "detail.")
        return [
            f"{key} was {before[key]} and is now {value}"
            for key, value in _flattened(self.model_dump(mode="json"))
            if before[key] != value and not key.startswith(idle)
        ]

    def to_yaml(self) -> str:
        values = self.model_dump(mode="json") | {"format": RECIPE_VERSION}
        return yaml.safe_dump(values, sort_keys=False)


def _migrated(values: Mapping[str, Any]) -> Mapping[str, Any]:
    return FORMAT_1 | dict(_flattened(values)) if values.get("format") == 1 else values


def _flattened(values: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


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
        values = parse_yaml(_with_plain_spaces(_decoded(content)))
        if not isinstance(values, dict | None):
            raise SettingsError("it must be a list of `name: value` lines")
        version = (values or {}).get("format")
        if isinstance(version, int) and version > RECIPE_VERSION:
            raise SettingsError(f"its format {version} is newer than this fastgen; upgrade it")
        return base.changed(_migrated(values or {}))
    except SettingsError as error:
        raise SettingsError(f"recipe {config}: {error}") from None


def _decoded(content: bytes) -> str:
    """UTF-8, -16 or -32, with or without a byte-order mark: YAML marks them as JSON does. A
    comment may be in any code page, since nothing depends on reading it rightly."""
    encoding = json.detect_encoding(content)
    if encoding.startswith("utf-8"):
        lines = content.splitlines(keepends=True)
        content = b"".join(line if _is_utf8(line) else re.sub(COMMENT, b"", line) for line in lines)
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        cause = "holds a no-break space, and " * (content[error.start] == 0xA0)
        raise SettingsError(
            f"line {line} {cause}is not UTF-8 or UTF-16; save the file as UTF-8"
        ) from None


def _is_utf8(line: bytes) -> bool:
    return line.decode(errors="ignore").encode() == line


def _with_plain_spaces(text: str) -> str:
    """Text pasted from a page may hold spaces that YAML takes for letters."""
    for number, line in enumerate(text.split("\n"), 1):
        for character in re.sub(r"""(^| )#.*|"[^"]*"|'[^']*'""", "", line):
            if not character.isascii() and unicodedata.category(character) in ("Zs", "Cf"):
                name = unicodedata.name(character).lower()
                raise SettingsError(
                    f"line {number} holds a {name} (U+{ord(character):04X}); retype it"
                )
    return text


class _Loader(yaml.SafeLoader):
    """Refuses what YAML would take in silence: a repeated key, or aliases that multiply."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise yaml.MarkedYAMLError(
                problem="aliases are not allowed", problem_mark=self.get_mark()
            )
        return super().compose_node(parent, index)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        mapping, seen = super().construct_mapping(node, deep), set()
        for key, _ in node.value:
            if key.value in seen:
                problem = f"{key.value!r} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(key.value)
        return mapping


def parse_yaml(text: str) -> Any:
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise SettingsError(f"{line}{error.problem}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise SettingsError(f"not valid YAML ({reason(error)})") from None
