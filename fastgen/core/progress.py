"""The one look of every progress bar."""

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(
    title: str, total: int, done: int = 0, shown: bool = True, delay: float = 0, count: str = ""
) -> Any:
    """In a log file, where every redraw stays, it redraws seldom. A `count`, which is kept in
    the bar's `unit`, is shown in the place of its own."""
    interval = 0.2 if sys.stderr.isatty() else 15
    counted = "{unit}" if count else "{n}/{total}"
    return tqdm(
        desc=title,
        total=total,
        initial=done,
        disable=not shown,
        delay=delay,
        mininterval=interval,
        maxinterval=4 * interval,
        unit=count,
        smoothing=0.05,
        bar_format="{l_bar}{bar:24}| " + counted + ", {elapsed} spent, {remaining} left{postfix}",
    )
