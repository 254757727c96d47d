"""A command on each picture, material or model of a folder."""

import logging
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from fastgen.core.file_set import FileSet, enter_in_ledger
from fastgen.core.files import bundled, writing
from fastgen.errors import DivergedError, FileError, SettingsError

log = logging.getLogger("fastgen")


def for_each(
    items: list[Path], kind: str, work: Callable[[Path, str], Iterable[Path]]
) -> Iterator[Path]:
    """Yields the files that `work` writes for each item and its name. A bad item stops nothing,
    but is an error at the end."""
    failed = []
    for number, item in enumerate(items, 1):
        log.info("%d of %d: %s", number, len(items), item)
        try:
            yield from work(item, name_among(item, items))
        except (FileError, SettingsError, DivergedError) as error:
            log.warning("%s: %s", item.name, error)
            failed.append(item.name)
    if failed:
        raise FileError(f"{len(failed)} of {len(items)} {kind} failed: {', '.join(failed)}")


def name_among(item: Path, items: list[Path]) -> str:
    """The stem; with the suffix, if another item has that stem too."""
    if item.is_dir():
        return item.name
    clashes = any(one != item and one.stem.casefold() == item.stem.casefold() for one in items)
    return item.name.replace(".", "_") if clashes else item.stem


def models_in(folder: str) -> list[Path]:
    """Empty if it is one model."""
    if not Path(folder).is_dir() or folder in bundled("checkpoints", ".safetensors"):
        return []
    if not (models := sorted(Path(folder).glob("[!.]*.safetensors"))):
        raise FileError(f"{folder} is a folder, and holds no .safetensors models")
    return models


def output_for(name: str, output: Path, suffix: str) -> Path:
    """In the folder `output`; or, if that is like a file's name, with that stem and suffix."""
    if output.is_dir() or not output.suffix:
        return output / f"{name}{suffix}"
    return output.with_stem(f"{output.stem}_{name}")


def unnamed(path: Path, force: bool, write: Callable[[Path], list[Path]]) -> list[Path]:
    """`write` takes its path for the user's choice, but this one is fastgen's."""
    FileSet(force=force).check(path, named=False)
    if path in (written := write(path)):
        with writing(path), path.open("rb") as file:
            enter_in_ledger(path, file)
    return written
