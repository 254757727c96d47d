"""Finding bundled files, knowing a file again, and trying whether one can be written."""

import hashlib
import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from fastgen.errors import FileError, reason

PathLike = str | os.PathLike[str]
PAUSES = (0.02, 0.1, 0.4, 1, 2)  # seconds


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(f"cannot write {path}: {reason(error)}") from None


def check_writable(path: Path) -> None:
    """Fail now, not after minutes of work. Makes missing folders."""
    with writing(path):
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
        (trial := draft_beside(path)).touch(exist_ok=False)
        patiently(trial.unlink)


def identity(file: BinaryIO) -> str:
    """`SIZE:SHA-256`, which knows a file again wherever it has been moved."""
    file.seek(0)
    digest = hashlib.file_digest(file, "sha256")  # type: ignore[call-overload]  # wants readinto
    return f"{file.seek(0, os.SEEK_END)}:{digest.hexdigest()}"


def draft_beside(path: Path) -> Path:
    return path.with_name(f".fastgen-{secrets.token_hex(6)}.part")


def patiently(change: Callable[..., object], *arguments: Path) -> None:
    """On Windows a virus scanner holds each new file for a moment."""
    for pause in PAUSES:
        with suppress(PermissionError):
            change(*arguments)
            return
        time.sleep(pause)
    change(*arguments)


def as_text(name: str) -> str:
    """A file's name, whose bytes may be in any code page, as text that can be stored."""
    return os.fsencode(name).decode(errors="replace")


def paths_among(*sources: object) -> list[Path]:
    """A picture may also be given in memory, or not at all."""
    return [Path(one) for one in sources if isinstance(one, str | os.PathLike)]


def bundled(folder: str, suffix: str) -> dict[str, Path]:
    """The recipes or models that ship with the package, by name."""
    package = Path(__file__).parent.parent
    # A wheel carries these folders inside the package; a checkout keeps them beside it.
    root = package if (package / "configs").is_dir() else package.parent
    return {path.stem: path for path in sorted((root / folder).glob(f"*{suffix}"))}
