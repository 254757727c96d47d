"""Progress and TensorBoard for an optimisation."""

from collections.abc import Iterator
from contextlib import contextmanager

from torch import Tensor

from fastgen.core.progress import progress_bar
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.iterative.synthesis import Report
from fastgen.learn.runs.events import EventWriter
from fastgen.learn.runs.folder import RunFolder
from fastgen.learn.runs.recipe import Recipe

SHOW_EVERY = 25


@contextmanager
def reporting(
    exemplar: Exemplar, total: int, recipe: Recipe, folder: RunFolder | None, progress: bool
) -> Iterator[Report]:
    if writer := folder and EventWriter(folder.path, recipe):
        writer.maps("exemplar", exemplar.pixels, exemplar.maps, 0)
    with progress_bar("Optimising", total, shown=progress) as bar:

        def report(step: int, terms: dict[str, float], best: Tensor) -> None:
            bar.set_postfix_str(f"distance {sum(terms.values()):.4f}", refresh=False)
            bar.update()
            if writer:
                losses = {**terms, "total": sum(terms.values())}
                writer.scalars({f"loss/{name}": value for name, value in losses.items()}, step)
                if step % SHOW_EVERY == 0 or step == total:
                    writer.maps("sample", best, exemplar.maps, step)

        yield report
