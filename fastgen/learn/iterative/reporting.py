"""Progress and TensorBoard for an optimisation."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from torch import Tensor

from fastgen.core.progress import progress_bar
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.exemplar.pictures import as_rgb
from fastgen.learn.iterative.synthesis import Report
from fastgen.learn.runs.events import EventWriter
from fastgen.learn.runs.folder import RunFolder

SHOW_EVERY = 25


@contextmanager
def reporting(
    exemplar: Exemplar, total: int, recipe: str, folder: RunFolder | None, progress: bool
) -> Iterator[Report]:
    with ExitStack() as stack:
        bar = stack.enter_context(progress_bar("Optimising", total, shown=progress))
        writer = stack.enter_context(EventWriter(folder.path)) if folder else None
        if writer:
            writer.add_text("settings", f"```yaml\n{recipe}```", 0)
            writer.add_image("exemplar/colour", as_rgb(exemplar.colour), 0)

        def report(step: int, terms: dict[str, float], best: Tensor) -> None:
            bar.set_postfix_str(f"distance {sum(terms.values()):.4f}", refresh=False)
            bar.update()
            if writer:
                for name, value in {**terms, "total": sum(terms.values())}.items():
                    writer.add_scalar(f"loss/{name}", value, step)
                if step % SHOW_EVERY == 0 or step == total:
                    writer.add_image("sample/colour", as_rgb(best[: len(exemplar.colour)]), step)

        yield report
