"""Files inside a zip archive. They are read into memory, and never unpacked to disk."""

import io
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from fastgen.errors import FileError, reason

MAX_FILES = 2000
MAX_MEMBER_BYTES = 2**30
ENCRYPTED_FLAG = 0x1


@dataclass(frozen=True)
class Member:
    archive: Path
    name: str

    def __str__(self) -> str:
        return f"{self.name} in {self.archive}"

    def open(self) -> BinaryIO:
        with zipfile.ZipFile(self.archive) as archive:
            entry = archive.getinfo(self.name)
            if entry.file_size > MAX_MEMBER_BYTES:
                raise ValueError(f"it unpacks to over the limit of {MAX_MEMBER_BYTES >> 20:,} MB")
            if entry.flag_bits & ENCRYPTED_FLAG:
                raise ValueError("it needs a password; unpack the archive first")
            # zipfile bounds the output of no other method by the size that is asked for.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("it is not compressed by Deflate; unpack the archive first")
            with archive.open(entry) as file:
                return io.BytesIO(file.read(entry.file_size + 1))


def is_archive(path: Path) -> bool:
    """By content, as pictures are told."""
    try:
        with path.open("rb") as file:
            return file.read(4) in (b"PK\3\4", b"PK\5\6")
    except OSError:
        return False


def members(path: Path) -> list[Member]:
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise FileError(f"cannot read {path}: the archive is truncated or damaged") from None
    except OSError as error:
        raise FileError(f"cannot read {path}: {reason(error)}") from None
    if len(entries) > MAX_FILES:
        raise FileError(f"cannot read {path}: it is over the limit of {MAX_FILES:,} files")
    return [Member(path, entry.filename) for entry in entries if not entry.is_dir()]
