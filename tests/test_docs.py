"""The manual's examples run, at a step or two each, and its links lead somewhere."""

import re
import runpy
import shlex
import shutil

import pytest
from helpers import ROOT, run
from PIL import Image

import fastgen
from fastgen.draw.canvas.mend import mend

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LARGEST = "docs/exemplars/large/rock.png"
EXAMPLE = re.compile(r"```(sh|python)\n(.*?)```", re.DOTALL)


def shortened(verb):
    return lambda *arguments, **options: verb(*arguments, **options | {"steps": 1})


# Lightning's own warnings, which a plain Trainer shows.
@pytest.mark.filterwarnings("ignore:.*LeafSpec", "ignore:.*does not have many workers")
@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if re.search(r"^(\.venv/bin/)?fastgen |```python", p.read_text(), re.M)],
    ids=lambda p: p.name,
)
def test_examples(page, here, monkeypatch):
    shutil.copytree(ROOT / "docs" / "exemplars", "docs/exemplars")
    if LARGEST in page.read_text():
        Image.open(LARGEST).reduce(2).save(LARGEST)
    for name in ("train", "optimize"):
        monkeypatch.setattr(fastgen, name, shortened(getattr(fastgen, name)))
    monkeypatch.setattr("fastgen.draw.canvas.mend.USUAL_MOVES", 0)
    monkeypatch.setitem(mend.__kwdefaults__, "fewest_moves", 2)
    monkeypatch.setattr("fastgen.draw.canvas.corner_tiles.SIDE", 32)
    names = {"__name__": "example"}
    for language, code in EXAMPLE.findall(page.read_text()):
        if language == "python":
            exec(code, names)
            continue
        for program, *words in (shlex.split(line, comments=True) for line in code.splitlines()):
            if program.endswith("fastgen"):
                short = ["--steps", 1] if words[0] in ("optimize", "compare") else []
                assert run(*words, *short) == 0, words


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_to_headings(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#([^)]+)\)", page.read_text()):
        text = (page.parent / target if target else page).read_text()
        headings = (re.sub(r"[^\w -]", "", one) for one in re.findall(r"^#+ (.*)", text, re.M))
        assert anchor in {one.lower().replace(" ", "-") for one in headings}, target


def test_the_settings_reference_is_current():
    script = runpy.run_path(ROOT / "scripts" / "settings_reference.py")
    assert script["page"]() == script["PAGE"].read_text()
