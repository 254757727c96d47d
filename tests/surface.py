"""Every name that a user's program can depend on."""

import inspect

import fastgen
from fastgen.cli.parser import _parser
from fastgen.core.files import bundled


def _parameters(name, function):
    if fields := getattr(function, "model_fields", None):
        yield from (f"{name}({field})" for field in fields)
    if fields is not None:  # the signature of a pydantic model depends on whether it was used
        return
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({one.name})"
        if one.kind is one.POSITIONAL_OR_KEYWORD:
            yield f"{name}({one.name} at {place})"


def public_surface():
    libraries = fastgen.features, fastgen.generators, fastgen.losses, fastgen.training
    for module in (fastgen, fastgen.evaluation, *libraries):
        for name in module.__all__:
            yield f"{module.__name__}.{name}"
            if inspect.isfunction(value := getattr(module, name)) or (
                module is not fastgen and inspect.isclass(value)
            ):
                yield from _parameters(name, value)
    for name, value in vars(fastgen.Texture).items():
        if not name.startswith("_"):
            yield f"Texture.{name}"
            yield from _parameters(name, value) if callable(value) else ()
    for command, parser in _parser()._actions[-1].choices.items():
        yield from (f"fastgen {command} {flag}" for flag in parser._option_string_actions)
    yield from (f"info: {key}" for key in fastgen.load("paving").info())
    yield from (f"recipe: {name}" for name in bundled("configs", ".yaml"))
    yield from (f"model: {name}" for name in bundled("checkpoints", ".safetensors"))
