"""Imports point one way: down the table in docs/architecture.md, and never in a circle."""

import ast
import re
from graphlib import CycleError, TopologicalSorter

import pytest
from helpers import ROOT

TABLE = re.findall(r"^\| (`.*?`) \|", (ROOT / "docs/architecture.md").read_text(), re.M)
ROWS = [re.findall(r"`(\w+)`", row) for row in TABLE]
ROW = {name: row for row, names in enumerate(ROWS) for name in names}
# The package's own module imports the rest only when a name is first used.
ROW |= {"__main__": -1, "": 0.5}


def imported(name, source, modules):
    """fastgen's modules that a source names, in any form of import and at any depth."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{name} has a relative import"
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield whole if whole in modules else node.module


def folder(module):
    return [*module.split("."), ""][1]


def check(sources):
    graph = {
        name: {other for other in imported(name, source, sources) if other in sources} - {name}
        for name, source in sources.items()
    }
    for name, others in graph.items():
        for other in others:
            inside = folder(other) == folder(name)
            assert inside or ROW[folder(other)] > ROW[folder(name)], f"{name} imports {other}"
    TopologicalSorter(graph).prepare()


@pytest.fixture(scope="module")
def sources():
    paths = {p: p.relative_to(ROOT).with_suffix("") for p in (ROOT / "fastgen").rglob("*.py")}
    return {".".join(n.parts).removesuffix(".__init__"): p.read_text() for p, n in paths.items()}


def test_imports_point_down(sources):
    assert {folder(name) for name in sources} == set(ROW)
    check(sources)


@pytest.mark.parametrize(
    ("module", "line"),
    [
        ("runs.recipe", "from fastgen.learn.training.run import Run"),
        ("plane.noise", "import fastgen.texture"),
        ("plane.noise", "from fastgen import sampling"),
        ("plane.noise", "def late():\n    import fastgen"),
        ("fitting.fit", "from fastgen.training import run"),
        ("plane.noise", "from ..api import train"),
        ("losses.term", "from fastgen.learn.losses.joint import JointDistance"),
    ],
)
def test_one_wrong_import_is_caught(module, line, sources):
    name = f"fastgen.{module}"
    with pytest.raises((AssertionError, CycleError), match=module):
        check(sources | {name: f"{sources[name]}\n{line}"})
