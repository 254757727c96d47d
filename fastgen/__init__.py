"""Turn one picture of a texture into a small generator of endless, seamless new texture."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fastgen.errors import FastgenError

if TYPE_CHECKING:
    from fastgen import evaluation, features, generators, losses, training
    from fastgen.api.compare import compare
    from fastgen.api.fill import fill
    from fastgen.api.maps import maps
    from fastgen.api.optimize import optimize
    from fastgen.api.paint import paint
    from fastgen.api.prepare import prepare
    from fastgen.api.terrain import terrain
    from fastgen.api.tile import tile
    from fastgen.api.train import train
    from fastgen.learn.evaluation.scores import evaluate
    from fastgen.texture import Texture, load

__version__ = "0.1.0"
__all__ = ["FastgenError", "Texture", "evaluate", "load"]
__all__ += ["compare", "fill", "maps", "optimize", "paint", "prepare", "terrain", "tile", "train"]
__all__ += ["evaluation", "features", "generators", "losses", "training"]


def __getattr__(name: str) -> Any:
    """Imported on first use, so that `--help` needs no torch and sampling no Lightning."""
    if name not in __all__:
        raise AttributeError(f"module 'fastgen' has no attribute {name!r}")
    if name in ("evaluation", "features", "generators", "losses", "training"):
        return import_module(f"fastgen.{name}")
    homes = {"Texture": "texture", "load": "texture", "evaluate": "learn.evaluation.scores"}
    return getattr(import_module(f"fastgen.{homes.get(name, f'api.{name}')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
