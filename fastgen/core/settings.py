"""The base of every group of settings: typed, frozen, range-checked and closed to unknown keys."""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import PureWindowsPath
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from fastgen.errors import SettingsError

MAX_SEED = 2**32 - 1
# The settings that name a file or a folder, by the end of their dotted keys.
PATHS = ("exemplar.ignore", "network.weights", "network.patch_folder")

Seed = Annotated[int, Field(ge=0, le=MAX_SEED)]
Weight = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, lt=1)]


class Settings(BaseModel):
    """Plain data only: no field names a class or a module, so no file can make code run."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
    # Only a file that an earlier release saved may change these.
    constants: ClassVar[Collection[str]] = ()

    def idle(self) -> Mapping[str, str]:
        """The settings that nothing reads now, each with the one that switches it off."""
        return {}

    @classmethod
    def names(cls) -> Collection[str]:
        return [field.serialization_alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def _refuse_what_would_pass_unnoticed(cls, values: Any) -> Any:
        if isinstance(values, dict):
            for key, value in values.items():
                if key not in cls.model_fields and key not in cls.names():
                    choices = ", ".join(cls.names())
                    raise ValueError(f"unknown setting {key!r}; choose from {choices}")
                field = cls.model_fields.get(key)
                if isinstance(value, bool) and field and field.annotation in (int, float):
                    raise ValueError(f"{key} should be a number, not {str(value).lower()}")
        return values

    @classmethod
    def parse(cls, values: object) -> Self:
        """Validate nested plain data, or raise a `SettingsError` that names the first fault."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            fault = error.errors()[0]
            message = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
            if fault["type"] in ("model_type", "dict_type"):
                message = "should be a group of settings"
            if fault["type"] not in ("value_error", "missing"):
                message += f", not {fault['input']!r:.60}"
            where = ".".join(str(part) for part in fault["loc"])
            raise SettingsError(f"{where}: {message}" if where else message) from None


def check_name(name: str, taken: bool) -> None:
    """For a term or a model. A user's own is not `taken`, since a notebook's cell may be rerun."""
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise SettingsError(f"a name holds lower-case letters, digits and _, unlike {name!r}")
    if taken:
        raise SettingsError(f"the name {name!r} is taken")


def groups(settings: Settings, prefix: str = "") -> Iterator[tuple[str, Settings]]:
    """It and all within it, each with the beginning of its dotted keys."""
    yield prefix, settings
    for name, value in settings:
        if isinstance(value, Settings):
            yield from groups(value, f"{prefix}{name}.")


def flattened(values: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def without_folders(values: Mapping[str, Any]) -> dict[str, Any]:
    """Nested settings as they may be shared: a path, of any system, is cut to its last name."""
    return laid_over(
        {},
        {
            key: PureWindowsPath(value).name
            if key.endswith(PATHS) and type(value) is str
            else value
            for key, value in flattened(values)
        },
    )


def laid_over(values: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Nested `values`, changed in place under nested or dotted keys."""
    for key, value in flattened(changes):
        *groups, name = key.split(".")
        group = values
        for part in groups:
            if not isinstance(group.get(part), dict):
                group[part] = {}
            group = group[part]
        if not (value is None and isinstance(group.get(name), dict)):  # a bare heading
            group[name] = value
    return values
