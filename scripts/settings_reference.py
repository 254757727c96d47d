"""Rewrite the tables of docs/recipes.md from the recipes and the settings themselves."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from fastgen.core.files import bundled
from fastgen.core.settings import Settings, groups
from fastgen.learn.runs.recipe import default_recipe, models

PAGE = Path(__file__).parent.parent / "docs" / "recipes.md"
MARK = "<!-- Below here, scripts/settings_reference.py writes this page. -->\n"
# Each column: a model, and its group.
STAGES = {
    "`flow`": ("flow", "flow"),
    "its `detail`": ("flow", "detail"),
    "its `grain`": ("flow", "grain"),
    "`training`": ("ulyanov", "training"),
    "`adversarial`": ("sgan", "adversarial"),
    "their `detail`": ("ulyanov", "detail"),
}


def meaning(group: Settings, name: str) -> str:
    """A field that only changes a default keeps the description of the one it overrides."""
    fields = (getattr(kind, "model_fields", {}).get(name) for kind in type(group).__mro__)
    return next((field.description for field in fields if field and field.description), "")


def entries(settings: Settings) -> Iterator[tuple[str, str, str]]:
    """The name, default and meaning of each setting that is not a constant."""
    constants = tuple(at + name for at, group in groups(settings) for name in group.constants)
    for at, group in groups(settings):
        for name, value in group:
            if not (isinstance(value, Settings) or (at + name).startswith(constants)):
                yield at + name, json.dumps(value, separators=(",", ":")), meaning(group, name)


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    lines = (headings, ["---"] * len(headings), *rows)
    return ["", f"## {title}", "", *(f"| {' | '.join(cells)} |" for cells in lines)]


def code(text: str) -> str:
    return f"`{text}`" if text else ""


def recipe_rows() -> Iterator[Sequence[str]]:
    for name, path in bundled("configs", ".yaml").items():
        yield code(name), path.read_text().splitlines()[0].removeprefix("# ")


def plain_rows() -> Iterator[Sequence[str]]:
    rows: dict[str, Sequence[str]] = {}
    for model in dict.fromkeys(["ulyanov", *models()]):
        for name, default, text in entries(default_recipe(model)):
            if name != "model" and all(not name.startswith(f"{at}.") for _, at in STAGES.values()):
                rows.setdefault(name, (code(name), code(default), text))
    return (rows[name] for name in sorted(rows, key=lambda name: name.split(".")[:-1]))


def stage_rows() -> Iterator[Sequence[str]]:
    """The groups share most of their names, so each has a column."""
    defaults, meanings = defaultdict[str, dict[str, str]](dict), dict[str, str]()
    usual = set(entries(default_recipe("ulyanov")))
    for column, (model, group) in STAGES.items():
        for name, default, text in entries(getattr(default_recipe(model), group)):
            if (name, default, text) not in usual:
                defaults[name][column] = default
                meanings.setdefault(name, "" if name.startswith("loss.") else text)
    for name in sorted(defaults, key=lambda name: name.split(".")[:-1]):
        yield code(name), *(code(defaults[name].get(one, "")) for one in STAGES), meanings[name]


def page() -> str:
    lines = [
        *table("Named recipes", ["name", "what it is"], recipe_rows()),
        *table("Settings", ["setting", "default", "meaning"], plain_rows()),
        *table("Settings of a stage", ["setting", *STAGES, "meaning"], stage_rows()),
    ]
    return PAGE.read_text().partition(MARK)[0] + MARK + "\n".join([*lines, ""])


if __name__ == "__main__":
    PAGE.write_text(page())
