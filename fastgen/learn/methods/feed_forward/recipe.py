"""The stages of a feed-forward generator: its shapes, then each detail stage in turn."""

from collections.abc import Callable
from typing import Any, TypeVar, get_args

from pydantic import create_model

from fastgen.core.settings import check_name
from fastgen.errors import SettingsError
from fastgen.learn.losses.settings import LossSettings
from fastgen.learn.methods.feed_forward.architecture import Architecture
from fastgen.learn.methods.feed_forward.johnson import Johnson
from fastgen.learn.methods.feed_forward.pyramid import detail_layer
from fastgen.learn.methods.feed_forward.settings import (
    AdversarialSettings,
    DetailSettings,
    TrainingSettings,
)
from fastgen.learn.methods.feed_forward.sgan import Sgan
from fastgen.learn.methods.feed_forward.ulyanov import Ulyanov
from fastgen.learn.runs.recipe import register_model
from fastgen.learn.training.stage import GeneratorSettings, NetworkRecipe, Stage
from fastgen.model.blueprint import LayerSpec

Kind = TypeVar("Kind", bound=type[Architecture])


class FeedForwardRecipe(NetworkRecipe):
    def stages(self, level: int, channels: int, guided: bool, fineness: float = 0) -> list[Stage]:
        """A detail stage doubles as often as its widths allow; the first takes the remainder."""
        from fastgen.learn.methods.feed_forward import modules  # Lightning is slow to import

        layers = tuple(getattr(self.generator, self.model).blueprint(channels, guided))
        for number, layer in enumerate(layers):
            if not isinstance(layer, get_args(get_args(LayerSpec)[0])):
                raise SettingsError(
                    f"layer {number} of the blueprint is a {type(layer).__name__}; "
                    "it must be one of the specs in fastgen.generators, such as ConvSpec"
                )
        group, groups = next(iter(self.steps)), dict(self)
        loss, detail = groups.get("loss"), groups["detail"]
        module: Any = modules.DistanceModule if loss else modules.AdversarialModule
        stages = [Stage(f"training {level}", module, level, layers, group, groups[group], loss)]
        for at in reversed(range(0, level, len(detail.widths) - 1)):
            widths = detail.widths[0], *detail.widths[at - stages[-1].level :]
            layers, after = (detail_layer(widths, channels),), tuple(one.name for one in stages)
            name, module = f"training {at}", modules.DetailModule
            stages.append(Stage(name, module, at, layers, "detail", detail, detail.loss, after))
        return stages


class DistanceRecipe(FeedForwardRecipe):
    loss: LossSettings = LossSettings()
    training: TrainingSettings = TrainingSettings()
    detail: DetailSettings = DetailSettings()


class AdversarialRecipe(FeedForwardRecipe):
    adversarial: AdversarialSettings = AdversarialSettings()
    detail: DetailSettings = DetailSettings()


def register(name: str) -> Callable[[Kind], Kind]:
    """A decorator that makes an `Architecture` a `model`, with the group `generator.NAME`."""

    def registered(kind: Kind) -> Kind:
        if not issubclass(kind, Architecture):
            raise SettingsError(f"{name} must subclass Architecture")
        check_name(name, taken=name in GeneratorSettings.model_fields)
        group: dict[str, Any] = {name: (kind, kind())}
        generator = create_model("Generator", __base__=GeneratorSettings, **group)
        recipe = create_model(
            f"{kind.__name__}Recipe",
            __base__=AdversarialRecipe if kind.adversarial else DistanceRecipe,
            __module__=kind.__module__,
            generator=(generator, generator()),
        )
        register_model(name, recipe)
        return kind

    return registered


register("ulyanov")(Ulyanov)
register("johnson")(Johnson)
register("sgan")(Sgan)
