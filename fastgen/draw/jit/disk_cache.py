"""Machine code kept between processes. Whatever is wrong with the cache, it is only passed over.

A file is named by a digest of all that its code depends on, so none goes stale. It begins with a
digest of that name and the code, so one that is damaged or misplaced is never run.
"""

import hashlib
import os
import stat
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import platformdirs

from fastgen.core.file_set import write_atomically
from fastgen.errors import FileError

DIGEST_BYTES, MAX_BYTES = 32, 2**22
MAX_FILES = 256
SUFFIX = ".kernel"


def cached(source: bytes, build: Callable[[], bytes]) -> bytes:
    key, folder = hashlib.sha256(source).digest(), _own_folder()
    if not folder:
        return build()
    path = folder / f"{key.hex()}{SUFFIX}"
    with suppress(OSError):
        if path.is_file() and _is_own(path):
            with path.open("rb") as file:
                digest, code = file.read(DIGEST_BYTES), file.read(MAX_BYTES)
            if digest == hashlib.sha256(key + code).digest():
                return code
    code = build()
    with suppress(OSError, FileError):
        path.unlink(missing_ok=True)  # or a link would be written through
        write_atomically(path, hashlib.sha256(key + code).digest() + code)
        for old in sorted(folder.glob(f"*{SUFFIX}"), key=os.path.getmtime)[:-MAX_FILES]:
            old.unlink()
    return code


def _own_folder() -> Path | None:
    with suppress(OSError, RuntimeError):  # the latter if there is no home
        root = os.environ.get("FASTGEN_CACHE") or platformdirs.user_cache_dir("fastgen", False)
        folder = Path(root).absolute() / "kernels"
        folder.mkdir(0o700, parents=True, exist_ok=True)
        shared = os.name == "posix" and folder.stat().st_mode & (stat.S_IWGRP | stat.S_IWOTH)
        return folder if _is_own(folder) and not shared else None
    return None


def _is_own(path: Path) -> bool:
    """Code that another user could have put there must not run."""
    return not hasattr(os, "geteuid") or path.stat().st_uid == os.geteuid()
