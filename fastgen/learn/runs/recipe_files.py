"""From a recipe's file or stored form, and the flags that go over it, to a recipe."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from fastgen.core import migrations
from fastgen.core.files import PathLike, bundled
from fastgen.core.settings import PATHS, flattened
from fastgen.errors import FileError, SettingsError, reason
from fastgen.learn.runs.recipe import (
    OPTIMIZE,
    RECIPE_VERSION,
    USUAL_MODEL,
    OptimizeRecipe,
    Recipe,
    default_recipe,
)
from fastgen.learn.runs.yaml_text import parse_yaml

MAX_RECIPE_BYTES = 100_000


def stored_recipe(values: Mapping[str, Any], lattice: object = None) -> Recipe:
    """The one that a checkpoint or a model holds, in any format, beside any `lattice`."""
    model = _model_of(values) or USUAL_MODEL
    return default_recipe(model).changed(_for_model(values, model, bool(lattice)))


def load_recipe(
    config: PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    steps: int | None = None,
    usual: Recipe | str = USUAL_MODEL,
    **arguments: Any,
) -> Recipe:
    """The `usual` recipe or model's defaults, under a named recipe or a file, under `settings`,
    under a function's dotted `arguments`, where None means that one was left out."""
    given = dict(flattened(settings or {})) | {k: v for k, v in arguments.items() if v is not None}
    base = usual if isinstance(usual, Recipe) else default_recipe(usual)
    path, values = _read(config) if config else (Path(), {})
    model = given.get("model") or _model_of(values) or base.model
    recipe = base if model == base.model else default_recipe(model)
    with _blaming(config):
        own = {k: _found_beside(path, k, v) for k, v in _for_model(values, model).items()}
        recipe = recipe.changed(own)
    recipe = recipe.changed(given)
    # A term's settings may stay beside its weight of 0, and a flag may switch a file's off.
    recipe.check_given(given, switches=[key for key in given if key.endswith(".weight")])
    if "format" not in values:  # a file that fastgen saved may hold all that it then could
        recipe.check_given(own, switches=[*given, *(key for key in own if key.endswith(".weight"))])
    if (
        isinstance(usual, Recipe)
        and model == usual.model
        and steps == next(iter(usual.steps.values()))
    ):
        return recipe.with_steps(usual.steps).changed(given)  # they were scaled when it began
    return recipe if steps is None else recipe.lasting(steps, but=given)


def optimize_recipe(
    config: PathLike | None, settings: Mapping[str, Any] | None, **arguments: Any
) -> OptimizeRecipe:
    recipe = load_recipe(config, settings, model=OPTIMIZE, **arguments)
    assert isinstance(recipe, OptimizeRecipe)
    return recipe


def _is_old(values: Mapping[str, Any]) -> bool:
    return values.get("format") in range(1, RECIPE_VERSION)


def _model_of(values: Mapping[str, Any]) -> Any:
    return values.get("model", migrations.FORMAT_3["model"] if _is_old(values) else None)


def _for_model(values: Mapping[str, Any], model: str, lattice: bool = False) -> dict[str, Any]:
    """Dotted keys. What stands under `for` is for the model that it names."""
    recipe, each = default_recipe(model), values.get("for", {})
    own = {key: value for key, value in values.items() if key != "for"}
    if not isinstance(each, dict) or not (own or not each or model in each):
        raise SettingsError(f"it has no settings for {model}")
    flat = migrations.recipe(own, model, lattice) if _is_old(own) else dict(flattened(own))
    # An old recipe holds every model's settings, and `optimize` borrows any model's loss.
    if _is_old(own) or (model == OPTIMIZE and own.get("model", model) != model):
        flat = {key: value for key, value in flat.items() if not recipe.other_readers(key)}
    return flat | dict(flattened(each.get(model) or {})) | {"model": model}


def _read(config: PathLike) -> tuple[Path, dict[str, Any]]:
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
    with _blaming(config):
        if len(content) > MAX_RECIPE_BYTES:
            raise SettingsError(f"it is over the limit of {MAX_RECIPE_BYTES:,} bytes")
        if not isinstance(values := parse_yaml(content) or {}, dict):
            raise SettingsError("it must be a list of `name: value` lines")
        if isinstance(version := values.get("format"), int) and version > RECIPE_VERSION:
            raise SettingsError(f"its format {version} is newer than this fastgen; upgrade it")
    return path, values


@contextmanager
def _blaming(config: PathLike | None) -> Iterator[None]:
    try:
        yield
    except (TypeError, SettingsError) as error:  # a migration computes with unchecked values
        raise SettingsError(f"recipe {config}: {error}") from None


def _found_beside(recipe: Path, key: str, value: Any) -> Any:
    """A file that is not in the working folder is looked for beside the recipe."""
    if isinstance(value, str) and key.endswith(PATHS):
        with suppress(OSError, ValueError):  # reading the file says what is wrong with its name
            if not Path(value).exists() and (recipe.parent / value).exists():
                return str(recipe.parent / value)
    return value
