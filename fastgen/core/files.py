"""Finding bundled files, and writing so that a full disk or a kill leaves the old file whole."""

import errno
import hashlib
import os
import secrets
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from fastgen.errors import FileError, reason

PathLike = str | os.PathLike[str]
PAUSES = (0.02, 0.1, 0.4, 1, 2)  # seconds


def check_writable(path: Path) -> None:
    """Fail now, not after minutes of work. Makes missing folders."""
    try:
        if path.is_dir():
            raise FileError(f"cannot write {path}: it is a folder")
        if path.exists() and not path.is_file():
            raise FileError(f"cannot write {path}: it is not a regular file")
        if blocker := next((p for p in path.parents if p.is_file()), None):
            raise FileError(f"cannot write {path}: {blocker} is a file, not a folder")
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
            raise FileError(f"cannot write {path}: it is write-protected")
        # On Windows, tempfile would take a refusal for a name that is taken, and try for hours.
        (trial := _draft_beside(path)).touch(exist_ok=False)
        _patiently(trial.unlink)
    except OSError as error:
        raise FileError(f"cannot write {path}: {reason(error)}") from None


def identity(file: BinaryIO) -> str:
    """`SIZE:SHA-256`, which knows a file again wherever it has been moved."""
    digest = hashlib.sha256()
    file.seek(0)
    while block := file.read(2**20):
        digest.update(block)
    return f"{file.tell()}:{digest.hexdigest()}"


def is_among(path: Path, identities: Collection[str]) -> bool:
    try:
        size = f"{path.stat().st_size}:"
        if not (path.is_file() and any(one.startswith(size) for one in identities)):
            return False
        with path.open("rb") as file:
            return identity(file) in identities
    except OSError:
        return False


def check_not_source(path: Path, sources: Collection[str]) -> None:
    if is_among(path, sources):
        raise FileError(
            f"{path} is also an input that the texture is made from; "
            "choose another name for the output"
        )


@contextmanager
def atomic(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once the block has ended without error."""
    check_writable(path)
    target = path.resolve()  # write through a link, not over it
    draft = _draft_beside(target)
    try:
        with draft.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _patiently(lambda: draft.replace(target))
    except OSError as error:
        raise FileError(f"cannot write {path}: {reason(error)}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".fastgen-{secrets.token_hex(6)}.part")


def _patiently(change: Callable[[], object]) -> None:
    """On Windows a virus scanner holds each new file for a moment."""
    for pause in PAUSES:
        with suppress(PermissionError):
            change()
            return
        time.sleep(pause)
    change()


def is_full_disk(error: FileError) -> bool:
    return getattr(error.__context__, "errno", None) in (errno.ENOSPC, errno.EDQUOT)


def as_text(name: str) -> str:
    """A file's name, whose bytes may be in any code page, as text that can be stored."""
    return os.fsencode(name).decode(errors="replace")


def write_atomically(path: Path, content: bytes) -> None:
    with atomic(path) as file:
        file.write(content)


def bundled(folder: str, suffix: str) -> dict[str, Path]:
    """The recipes or models that ship with the package, by name."""
    package = Path(__file__).parent.parent
    # A wheel carries these folders inside the package; a checkout keeps them beside it.
    root = package if (package / "configs").is_dir() else package.parent
    return {path.stem: path for path in sorted((root / folder).glob(f"*{suffix}"))}
