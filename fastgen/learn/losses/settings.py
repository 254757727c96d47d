"""The terms of the joint distance by name, and their settings."""

from collections.abc import Callable, Sequence
from typing import Self, TypeVar

from pydantic import model_validator

from fastgen.core.registry import RegisteredSettings
from fastgen.errors import SettingsError
from fastgen.learn.features.network import FeatureNetwork
from fastgen.learn.features.settings import NetworkSettings
from fastgen.learn.losses.term import Layers, Term, TermSettings

TERMS: dict[str, type[Term]] = {}
# Training reports scores of its own under these.
RESERVED = ("adversary", "consistency", "discriminator", "range", "total")

Kind = TypeVar("Kind", bound=type[Term])


class LossSettings(RegisteredSettings):
    network: NetworkSettings = NetworkSettings()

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
    layers: Layers = None


def register(name: str, settings: type[TermSettings] = WeightAndLayers) -> Callable[[Kind], Kind]:
    """A decorator that makes a `Term` the group `loss.NAME` of recipes."""

    def registered(kind: Kind) -> Kind:
        if not (issubclass(kind, Term) and issubclass(settings, TermSettings)):
            raise SettingsError(f"{name} must subclass Term, and its settings TermSettings")
        if name in RESERVED:
            raise SettingsError(f"the name {name!r} is taken")
        LossSettings.register(name, settings, kind)
        TERMS[name] = kind
        return kind

    return registered
