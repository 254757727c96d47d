"""Imports point one way: down the table in docs/architecture.md, and never in a circle. The half
that draws imports no torch."""

import ast
import re
from graphlib import CycleError, TopologicalSorter

import pytest
from helpers import NO_TORCH, ROOT, python

PAGE = (ROOT / "docs/architecture.md").read_text()
TABLE = re.findall(r"^\| (`.*?`) \|.*\| (.*) \|$", PAGE, re.M)
ROW = {name: row for row, (names, _) in enumerate(TABLE) for name in re.findall(r"`(.+?)`", names)}
# The package's own module imports the rest only when a name is first used.
ROW |= {"__main__": -1, "": 0.5, "learn": 0.5}
WITHOUT_TORCH = {name for name, row in ROW.items() if row in range(99) and TABLE[row][1] != "yes"}
WITHOUT_TORCH -= {"api"}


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
    parts = module.split(".")[1:]
    return ".".join(parts[: 2 if parts[:1] == ["learn"] else 1])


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


def test_the_half_that_draws_imports_no_torch(sources):
    names = [name for name in sources if folder(name) in WITHOUT_TORCH]
    elsewhere = "fastgen.draw.tensors.", "fastgen.export.engines.endless.templates."
    names = [name for name in names if not name.startswith(elsewhere)]
    assert {"fastgen.texture", "fastgen.cli.commands", "fastgen.draw.jit.kernel"} < set(names)
    python(NO_TORCH + f"import {', '.join(names)}")


@pytest.mark.parametrize(
    ("module", "line"),
    [
        ("learn.runs.recipe", "from fastgen.learn.training.run import Run"),
        ("model.noise", "import fastgen.texture"),
        ("model.noise", "from fastgen import draw"),
        ("model.noise", "def late():\n    import fastgen"),
        ("learn.mosaic.fit", "from fastgen.training import run"),
        ("model.noise", "from ..api import train"),
        ("learn.losses.term", "from fastgen.learn.losses.joint import JointDistance"),
    ],
)
def test_one_wrong_import_is_caught(module, line, sources):
    name = f"fastgen.{module}"
    with pytest.raises((AssertionError, CycleError), match=module):
        check(sources | {name: f"{sources[name]}\n{line}"})
