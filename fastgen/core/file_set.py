"""The one rule for replacing files.

A file that the user names may be replaced, unless it is an input. Any other is replaced only if
fastgen wrote it and nobody has changed it since, or by force. A set is replaced whole or not at
all.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Self

from fastgen.core.files import check_writable, draft_beside, identity, patiently, writing
from fastgen.errors import FileError

# Lists the files of its folder that fastgen named itself. It lies there so that it moves with them.
LEDGER = ".fastgen"


class FileSet:
    """Files take their places together, when the outermost `with` or `open` ends without error.

    `inputs` are paths, or as text the `identity` of files that may be anywhere.
    """

    def __init__(self, inputs: Iterable[Path | str] = (), force: bool = False) -> None:
        self.inputs, self.force = list(inputs), force
        self._unnamed: set[Path] = set()
        self._drafts: dict[Path, Path] = {}
        self._depth = 0

    def check(self, path: Path, named: bool = True) -> None:
        """Refuse a file before any work is done. It is `named` if the user chose its name."""
        with writing(path):  # even looking fails in a forbidden folder, or for too long a name
            if self.is_input(path):
                raise FileError(
                    f"{path} is also an input, or a model's photograph; name another output"
                )
        check_writable(path)
        if not named:
            if path.exists() and not (self.force or is_unchanged(path)):
                raise FileError(
                    f"{path} would be replaced, and fastgen did not write it or it has been "
                    "changed since; move it, name another output, or pass --force"
                )
            self._unnamed.add(path)

    def is_input(self, path: Path) -> bool:
        if not path.exists():
            return False
        if any(path.samefile(one) for one in self.inputs if isinstance(one, Path) and one.exists()):
            return True
        size = f"{path.stat().st_size}:"
        if path.is_file() and any(str(one).startswith(size) for one in self.inputs):
            with suppress(OSError), path.open("rb") as file:
                return identity(file) in self.inputs
        return False

    @contextmanager
    def open(self, path: Path) -> Iterator[BinaryIO]:
        self.check(path, named=path not in self._unnamed)  # again, since drawing takes time
        with self, writing(path):
            self._drafts[path] = draft_beside(path.resolve())  # write through a link, not over it
            with self._drafts[path].open("x+b") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
                if path in self._unnamed:
                    enter_in_ledger(path, file)

    def write(self, path: Path, content: bytes) -> None:
        with self.open(path) as file:
            file.write(content)

    def __enter__(self) -> Self:
        self._depth += 1
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self._depth -= 1
        if not self._depth:
            drafts, self._drafts = self._drafts, {}
            try:
                if not error:
                    _replace_all(drafts)
            finally:
                _remove(drafts.values())


def is_unchanged(path: Path) -> bool:
    """Whether fastgen wrote just this file, under a name of its own choice."""
    with suppress(OSError), path.open("rb") as file:
        return _entry(path, file).strip() in path.with_name(LEDGER).read_bytes().split()
    return False


def enter_in_ledger(path: Path, file: BinaryIO) -> None:
    with path.with_name(LEDGER).open("ab") as ledger:
        ledger.write(_entry(path, file))


def write_atomically(path: Path, content: bytes) -> None:
    FileSet().write(path, content)


def _entry(path: Path, file: BinaryIO) -> bytes:
    return f"\n{identity(file)}:{os.fsencode(path.name).hex()}".encode()


def _replace_all(drafts: dict[Path, Path]) -> None:
    """Each old file but the last is set aside, so that it can be put back."""
    aside: dict[Path, Path] = {}
    try:
        for count, (path, draft) in enumerate(drafts.items(), 1):
            with writing(path):
                target = path.resolve()
                if count < len(drafts):
                    aside[target] = draft_beside(target)
                    with suppress(FileNotFoundError):
                        patiently(target.replace, aside[target])
                patiently(draft.replace, target)
    except BaseException:
        for (target, old), draft in zip(aside.items(), drafts.values(), strict=False):
            if old.exists():
                patiently(old.replace, target)
            elif not draft.exists():
                _remove([target])
        raise
    _remove(aside.values())


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
