"""Keeping freed memory for reuse, since loops allocate the same large tensors again and again."""

import ctypes
import platform

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


def keep_freed_memory(without_limit: bool = False) -> None:
    """glibc hands large blocks back to the system, and every page faults when next used.

    This cannot be undone, so it is for the command's own process, never for the library.
    """
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_MMAP_THRESHOLD, 256 << 20)
        libc.mallopt(_TRIM_THRESHOLD, -1 if without_limit else 1 << 30)


def release_freed_memory() -> None:
    """For when what was freed is of sizes that will not be wanted again."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)
