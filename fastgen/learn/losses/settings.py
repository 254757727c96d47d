"""The terms of the joint distance by name, and their settings."""

from collections.abc import Callable, Collection, Sequence
from functools import cache
from typing import Any, Self, TypeVar

from pydantic import ConfigDict, Field, SerializeAsAny, create_model, model_validator

from fastgen.core.settings import Settings, check_name
from fastgen.errors import SettingsError
from fastgen.learn.features.network import FeatureNetwork
from fastgen.learn.features.settings import NetworkSettings
from fastgen.learn.losses.term import Layers, Term, TermSettings

TERMS: dict[str, type[Term]] = {}
GROUPS: dict[str, type[TermSettings]] = {}
# Training reports scores of its own under these.
RESERVED = ("adversary", "consistency", "denoising", "discriminator", "network", "range", "total")

Kind = TypeVar("Kind", bound=type[Term])


def is_built_in(name: str) -> bool:
    return name in TERMS and TERMS[name].__module__.startswith("fastgen.")


@cache
def _model_of(groups: tuple[tuple[str, type[Settings]], ...]) -> type[Settings]:
    """So that pydantic's messages say in which group a fault lies."""
    fields: dict[str, Any] = {name: (kind, Field(default_factory=kind)) for name, kind in groups}
    return create_model("Groups", __base__=Settings, **fields)


class LossSettings(Settings):
    """A user's term has its group only once it is mentioned, so it changes no other run."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, SerializeAsAny[Settings]] = Field(init=False)

    network: NetworkSettings = NetworkSettings()

    @classmethod
    def names(cls) -> Collection[str]:
        return [*cls.model_fields, *sorted(TERMS)]

    @model_validator(mode="before")
    @classmethod
    def _parse_groups(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        present = sorted(name for name in TERMS if name in values or is_built_in(name))
        model = _model_of(tuple((name, GROUPS[name]) for name in present))
        groups = model.model_validate({name: values[name] for name in present if name in values})
        return {k: v for k, v in values.items() if k not in present} | dict(groups)

    @property
    def terms(self) -> dict[str, TermSettings]:
        return {name: group for name, group in self if isinstance(group, TermSettings)}

    @property
    def weights(self) -> dict[str, float]:
        """Of the terms that are switched on."""
        return {name: term.weight for name, term in self.terms.items() if term.weight}

    def layers(self, network: FeatureNetwork) -> dict[str, Sequence[str]]:
        """For each term that is switched on; none if it scores pixels."""
        layers = {name: term.looks_at(network, self) for name, term in self.terms.items()}
        for name, own in layers.items():
            network.check(own, f"loss.{name}.layers")
        return {name: layers[name] for name in self.weights}

    @model_validator(mode="after")
    def _describes_a_texture(self) -> Self:
        if not self.weights.keys() - {"content", "total_variation"}:
            raise ValueError("every term that describes the texture has weight 0")
        return self


class WeightAndLayers(TermSettings):
    """A user's term has these settings, and may subclass them for more."""

    layers: Layers = None


def register(name: str, settings: type[TermSettings] = WeightAndLayers) -> Callable[[Kind], Kind]:
    """A decorator that makes a `Term` the group `loss.NAME` of recipes."""

    def registered(kind: Kind) -> Kind:
        if not (issubclass(kind, Term) and issubclass(settings, TermSettings)):
            raise SettingsError(f"{name} must subclass Term, and its settings TermSettings")
        check_name(name, taken=name in RESERVED or is_built_in(name))
        settings.model_rebuild()  # older pydantic cannot dump a group whose build is deferred
        TERMS[name], GROUPS[name] = kind, settings
        return kind

    return registered
