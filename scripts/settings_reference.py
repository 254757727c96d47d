"""Rewrite the tables of docs/recipes.md from the recipes and the settings themselves."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from fastgen.core.files import bundled
from fastgen.core.settings import Settings
from fastgen.learn.runs.recipe import Recipe

PAGE = Path(__file__).parent.parent / "docs" / "recipes.md"
MARK = "<!-- Below here, scripts/settings_reference.py writes this page. -->\n"
LOOPS = "training", "adversarial", "detail", "flow", "flow_detail"


def meaning(group: Settings, name: str) -> str:
    """A field that only changes a default keeps the description of the one it overrides."""
    fields = (getattr(kind, "model_fields", {}).get(name) for kind in type(group).__mro__)
    return next((field.description for field in fields if field and field.description), "")


def entries(group: Settings, prefix: str = "") -> Iterator[tuple[str, str, str]]:
    """Each setting's name, default and meaning."""
    for name, value in group:
        if isinstance(value, Settings):
            yield from entries(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", json.dumps(value, separators=(",", ":")), meaning(group, name)


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    lines = (headings, ["---"] * len(headings), *rows)
    return ["", f"## {title}", "", *(f"| {' | '.join(cells)} |" for cells in lines)]


def code(text: str) -> str:
    return f"`{text}`" if text else ""


def recipe_rows() -> Iterator[Sequence[str]]:
    for name, path in bundled("configs", ".yaml").items():
        yield code(name), path.read_text().splitlines()[0].removeprefix("# ")


def plain_rows() -> Iterator[Sequence[str]]:
    for name, default, text in entries(Recipe()):
        if name.partition(".")[0] not in LOOPS:
            yield code(name), code(default), text


def loop_rows() -> Iterator[Sequence[str]]:
    """The groups share most of their names, so each has a column."""
    defaults, meanings = defaultdict[str, dict[str, str]](dict), dict[str, str]()
    usual = set(entries(Recipe().loss, "loss."))
    for loop in LOOPS:
        for name, default, text in entries(getattr(Recipe(), loop)):
            if (name, default, text) not in usual:
                defaults[name][loop] = default
                meanings.setdefault(name, "" if name.startswith("loss.") else text)
    for name, own in defaults.items():
        text = meanings[name]
        if name.startswith("first.") and not text:
            text = f"As `{name.removeprefix('first.')}`, for the first detail stage."
        yield code(name), *(code(own.get(loop, "")) for loop in LOOPS), text


def page() -> str:
    lines = [
        *table("Named recipes", ["name", "what it is"], recipe_rows()),
        *table("Settings", ["setting", "default", "meaning"], plain_rows()),
        *table("Settings of a stage", ["setting", *map(code, LOOPS), "meaning"], loop_rows()),
    ]
    return PAGE.read_text().partition(MARK)[0] + MARK + "\n".join([*lines, ""])


if __name__ == "__main__":
    PAGE.write_text(page())
