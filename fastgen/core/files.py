"""Finding bundled files, and writing so that a full disk or a kill leaves the old file whole."""

import hashlib
import os
import secrets
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from fastgen.errors import FileError, reason

PathLike = str | os.PathLike[str]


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
        tempfile.TemporaryFile(dir=path.parent).close()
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
    draft = target.with_name(f".fastgen-{secrets.token_hex(6)}.part")
    try:
        with draft.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise FileError(f"cannot write {path}: {reason(error)}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_atomically(path: Path, content: bytes) -> None:
    with atomic(path) as file:
        file.write(content)


def bundled(folder: str, suffix: str) -> dict[str, Path]:
    """The recipes or models that ship with the package, by name."""
    package = Path(__file__).parent.parent
    # A wheel carries these folders inside the package; a checkout keeps them beside it.
    root = package if (package / "configs").is_dir() else package.parent
    return {path.stem: path for path in sorted((root / folder).glob(f"*{suffix}"))}
