"""The architectures by name, and the settings that they share."""

from collections.abc import Callable, Sequence
from typing import Annotated, ClassVar, TypeVar

from pydantic import BeforeValidator, Field

from fastgen.core.registry import RegisteredSettings
from fastgen.core.settings import Settings
from fastgen.errors import SettingsError
from fastgen.model.blueprint import LayerSpec
from fastgen.model.lattice import LatticeMode

MOSAIC = "mosaic"


class Architecture(Settings):
    """A generator's list of layers. Its fields, which need defaults, are its settings."""

    adversarial: ClassVar[bool] = False  # trained against a discriminator alone

    def blueprint(self, channels: int, guided: bool) -> Sequence[LayerSpec]:
        """Layers that begin by joining noise, and end in a convolution to `channels`.

        If `guided`, the exemplar has a lattice, and joins may ask for its guide.
        """
        raise NotImplementedError


def _switch(value: object) -> object:
    """YAML reads a bare `on` or `off` as a boolean."""
    return ("off", "on")[value] if isinstance(value, bool) else value


class GeneratorSettings(RegisteredSettings):
    lattice: Annotated[LatticeMode, BeforeValidator(_switch)] = Field(
        default="auto",
        description="Guide a regular texture by its lattice. `on` takes the best candidate.",
    )
    variation: bool = Field(
        default=True,
        description="Give a network the exemplar's light and dark patches that are wider than a "
        "training window.",
    )

    def architecture(self, name: str) -> Architecture:
        found = dict(self).get(name) or self.kinds[name]()
        assert isinstance(found, Architecture)
        return found


Kind = TypeVar("Kind", bound=type[Architecture])


def register(name: str) -> Callable[[Kind], Kind]:
    """A decorator that makes an `Architecture` a `model`, with the group `generator.NAME`."""

    def registered(kind: Kind) -> Kind:
        if not issubclass(kind, Architecture):
            raise SettingsError(f"{name} must subclass Architecture")
        if name == MOSAIC:
            raise SettingsError(f"the name {name!r} is taken")
        GeneratorSettings.register(name, kind, kind)
        return kind

    return registered
