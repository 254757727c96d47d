"""The two files for a browser: a page, and an ES module."""

from collections.abc import Callable
from pathlib import Path

from fastgen.errors import SettingsError
from fastgen.export.browser.model import BrowserModel


def write_page(path: Path, *models: BrowserModel) -> None:
    raise SettingsError("the browser's runtime is not built yet")


WRITERS: dict[str, Callable[[Path, BrowserModel], None]] = {".html": write_page, ".mjs": write_page}
