"""The comparison report as HTML, with its pictures inside it."""

import base64
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from imagecodecs import png_encode
from torch import Tensor

from fastgen.images.write import quantise
from fastgen.learn.evaluation.scores import Scores

MEANINGS = {
    "gram": "distance of VGG-19 statistics; under 0.03 is good",
    "coarse": "the same at 256 px, where it sees the shapes and not the grain",
    "spread": "contrast between large patches, over the exemplar's; best at 1",
    "patches": "distance of pixel patches at four scales",
    "layout": "error of long-range structure; it matters for regular textures only",
    "copying": "share of blocks that are near copies from the exemplar",
    "seam": "step across the tile's edge; up to about 1.2 it is invisible",
    "diversity": "difference between seeds; the one score for which higher is better",
}
STYLE = """
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { max-width: 84rem; margin: 2rem auto; padding: 0 1rem }
h1, h2, th:first-child { overflow-wrap: anywhere }
h2 { font-size: 1.1rem; margin: 2rem 0 .5rem }
.scores { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .7rem; text-align: right; border-bottom: 1px solid #8885 }
td { white-space: nowrap }
th:first-child { text-align: left; min-width: 8rem }
.row { display: flex; flex-wrap: wrap; gap: .6rem; align-items: start }
figure { margin: 0 } img { display: block; max-width: 100% }
figcaption, ul { font-size: .85rem; opacity: .75 }
"""


class Entry(NamedTuple):
    name: str
    method: str
    samples: list[Tensor]
    tile: Tensor
    scores: Scores
    training: str
    seconds: float


def render_page(title: str, exemplar: Tensor, entries: Sequence[Entry], baseline: float) -> str:
    """`baseline` is the seconds that the iterative method took for one sample."""
    names = [name for name in MEANINGS if name in entries[0].scores]
    columns = ["", "method", *names, "training", "one sample", "speed-up"]
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>fastgen: {escape(title)}</title><style>{STYLE}</style></head><body>
<h1>{escape(title)}</h1>
{_figure(exemplar, "Exemplar")}
<h2>Scores</h2>
<div class="scores"><table><tr>{"".join(f"<th>{column}</th>" for column in columns)}</tr>
{"".join(_table_row(entry, names, baseline) for entry in entries)}</table></div>
<ul>{"".join(f"<li><b>{name}</b>: {MEANINGS[name]}</li>" for name in names)}</ul>
{"".join(map(_section, entries))}
</body></html>
"""


def _table_row(entry: Entry, names: Sequence[str], baseline: float) -> str:
    scores = ["-" if (v := entry.scores[name]) is None else f"{v:.3f}" for name in names]
    time = f"{entry.seconds:.1f} s" if entry.seconds >= 1 else f"{1000 * entry.seconds:.1f} ms"
    cells = [entry.method, *scores, entry.training, time, f"{baseline / entry.seconds:,.0f}x"]
    row = "".join(f"<td>{escape(cell)}</td>" for cell in cells)
    return f"<tr><th>{escape(entry.name)}</th>{row}</tr>\n"


def _section(entry: Entry) -> str:
    figures = [_figure(sample, f"Sample {index}") for index, sample in enumerate(entry.samples, 1)]
    figures.append(_figure(entry.tile.repeat(1, 2, 2), "One tile, laid 2x2"))
    return f'<h2>{escape(entry.name)}</h2><div class="row">{"".join(figures)}</div>\n'


def _figure(pixels: Tensor, caption: str) -> str:
    png = base64.b64encode(png_encode(quantise(pixels.numpy(force=True)))).decode()
    image = f'<img alt="{caption}" src="data:image/png;base64,{png}">'
    return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"
