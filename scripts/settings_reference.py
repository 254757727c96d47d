"""Rewrite the tables of docs/recipes.md from the recipes and the settings themselves."""

import json
from collections.abc import Iterator
from pathlib import Path

from fastgen.core.files import bundled
from fastgen.core.settings import Settings
from fastgen.learn.runs.recipe import Recipe

PAGE = Path(__file__).parent.parent / "docs" / "recipes.md"
MARK = "<!-- Below here, scripts/settings_reference.py writes this page. -->\n"


def meaning(group: Settings, name: str) -> str:
    """A field that only changes a default keeps the description of the one it overrides."""
    fields = (getattr(kind, "model_fields", {}).get(name) for kind in type(group).__mro__)
    return next((field.description for field in fields if field and field.description), "")


def rows(group: Settings, prefix: str = "") -> Iterator[str]:
    for name, value in group:
        if f"{prefix}{name}" == "detail.loss":  # only where it is not as `loss`
            usual = set(rows(Recipe().loss, "detail.loss."))
            yield from (row for row in rows(value, "detail.loss.") if row not in usual)
        elif isinstance(value, Settings):
            yield from rows(value, f"{prefix}{name}.")
        else:
            yield f"| `{prefix}{name}` | `{json.dumps(value)}` | {meaning(group, name)} |"


def page() -> str:
    lines = ["", "## Named recipes", "", "| name | what it is |", "| --- | --- |"]
    for name, path in bundled("configs", ".yaml").items():
        lines.append(f"| `{name}` | {path.read_text().splitlines()[0].removeprefix('# ')} |")
    lines += ["", "## All settings", "", "| setting | default | meaning |", "| --- | --- | --- |"]
    return PAGE.read_text().partition(MARK)[0] + MARK + "\n".join([*lines, *rows(Recipe()), ""])


if __name__ == "__main__":
    PAGE.write_text(page())
