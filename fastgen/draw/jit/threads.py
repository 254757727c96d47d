"""The threads that kernels run on."""

import os
import sys
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache
from typing import TypeVar

MAX_THREADS = 64
Item = TypeVar("Item")
Done = TypeVar("Done")


def count() -> int:
    """As many as torch uses, in a process that has it; else `OMP_NUM_THREADS`, or one a core."""
    if in_torch := getattr(sys.modules.get("torch"), "get_num_threads", None):
        return min(int(in_torch()), MAX_THREADS)
    wanted = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min((wanted.isdecimal() and int(wanted)) or cores or 1, MAX_THREADS)


def together(work: Callable[[], object], threads: int) -> None:
    """`work` takes jobs until none is left, so a thread that has not begun by then is let off."""
    helpers, size = list[Future[object]](), max(count() - 1, 1)
    with suppress(RuntimeError):  # no thread can start while Python exits, or past a limit
        helpers.extend(_pool(size).submit(work) for _ in range(threads - 1))
    work()
    for helper in helpers:
        if not helper.cancel():
            helper.result()


def each(
    work: Callable[[Item], Done],
    items: Sequence[Item],
    tick: Callable[[], object] = lambda: None,
    threads: int = MAX_THREADS,
) -> list[Done]:
    """The `work` of each item, with a `tick` after it. Its kernels share the threads left over."""
    done, left = dict[int, Done](), iter(range(len(items)))

    def take() -> None:
        try:
            for number in left:
                done[number] = work(items[number])
                tick()
        finally:
            deque(left, 0)  # after an error or Ctrl-C, the others stop too

    together(take, min(threads, count(), len(items)))
    return [done[number] for number in range(len(items))]


@lru_cache(1)
def _pool(size: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(size, "fastgen")


if hasattr(os, "register_at_fork"):  # a child has none of its parent's threads
    os.register_at_fork(after_in_child=_pool.cache_clear)
