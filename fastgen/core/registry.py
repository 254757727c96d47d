"""Loss terms and architectures by name. A file can only name what a program has registered."""

import re
from collections.abc import Collection
from functools import cache
from typing import Any, ClassVar

from pydantic import ConfigDict, Field, SerializeAsAny, create_model, model_validator

from fastgen.core.settings import Settings
from fastgen.errors import SettingsError

# Programs could register these before fastgen did, and theirs still take their place.
ONCE_FREE = {"flow", "local_spectrum"}


class RegisteredSettings(Settings):
    """Its own fields, and a group for each registered name.

    A user's group is present only once it is mentioned, so registering one changes no other run.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, SerializeAsAny[Settings]] = Field(init=False)

    kinds: ClassVar[dict[str, type[Settings]]]
    built_in: ClassVar[dict[str, type[Settings]]]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.kinds, cls.built_in = {}, {}

    @classmethod
    def register(cls, name: str, kind: type[Settings], owner: type) -> None:
        """A user's name may be registered again, as a notebook's cell does when it is rerun."""
        if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
            raise SettingsError(f"a name holds lower-case letters, digits and _, unlike {name!r}")
        if name in cls.built_in.keys() - ONCE_FREE or name in cls.model_fields:
            raise SettingsError(f"the name {name!r} is taken")
        kind.model_rebuild()  # older pydantic cannot dump a group whose build is deferred
        cls.kinds[name] = kind
        if owner.__module__.startswith("fastgen."):
            cls.built_in[name] = kind

    @classmethod
    def names(cls) -> Collection[str]:
        return [*cls.model_fields, *sorted(cls.kinds)]

    @model_validator(mode="before")
    @classmethod
    def _parse_groups(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        present = sorted(
            name
            for name, kind in cls.kinds.items()
            if name in values or kind is cls.built_in.get(name)
        )
        model = _model_of(tuple((name, cls.kinds[name]) for name in present))
        groups = model.model_validate({name: values[name] for name in present if name in values})
        return {k: v for k, v in values.items() if k not in present} | dict(groups)


@cache
def _model_of(groups: tuple[tuple[str, type[Settings]], ...]) -> type[Settings]:
    """So that pydantic's messages say in which group a fault lies."""
    fields: dict[str, Any] = {name: (kind, Field(default_factory=kind)) for name, kind in groups}
    return create_model("Groups", __base__=Settings, **fields)
