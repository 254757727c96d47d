"""The manual's examples run, at a step or two each, and its links lead somewhere."""

import re
import shlex
import shutil

import pytest
from helpers import ROOT, SMALL_SETTINGS, SMALL_TRAINING, run
from PIL import Image

import fastgen
from fastgen.draw.canvas.mend import mend

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REDUCED = {"large/rock": 368, "large/plants": 128, "rock": 96, "rock_normal": 96, "ballast": 96}
EXAMPLE = re.compile(r"```(sh|python)\n(.*?)```", re.DOTALL)


def shortened(name):
    verb = getattr(fastgen, name)

    def call(*arguments, **options):
        settings = options.get("settings") or {}
        model = options.get("model") or settings.get("model") or name.replace("train", "flow")
        small = SMALL_SETTINGS.get(model, SMALL_TRAINING) | settings
        return verb(*arguments, **options | {"steps": 1, "settings": small})

    return call


# Lightning's own warnings, which a plain Trainer shows.
@pytest.mark.filterwarnings("ignore:.*LeafSpec", "ignore:.*does not have many workers")
@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if re.search(r"^(\.venv/bin/)?fastgen |```python", p.read_text(), re.M)],
    ids=lambda p: p.name,
)
def test_examples(page, here, monkeypatch):
    shutil.copytree(ROOT / "docs" / "exemplars", "docs/exemplars")
    for name, side in REDUCED.items():
        if (path := f"docs/exemplars/{name}.png") in page.read_text():
            Image.open(path).resize((side, side)).save(path)
    for name in ("train", "optimize"):
        monkeypatch.setattr(fastgen, name, shortened(name))
    monkeypatch.setattr("fastgen.draw.canvas.mend.USUAL_MOVES", 0)
    monkeypatch.setitem(mend.__kwdefaults__, "fewest_moves", 2)
    monkeypatch.setattr("fastgen.draw.canvas.corner_tiles.SIDE", 32)
    monkeypatch.setattr("fastgen.learn.training.monitor.PREVIEW_SIDE", 32)
    monkeypatch.setattr("fastgen.learn.losses.crops.MOST_CROPS", 2)
    monkeypatch.setattr("fastgen.api.compare.SAMPLES", 1)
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
