"""`fastgen view`: one page for several models."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fastgen.core.file_set import FileSet
from fastgen.core.files import PathLike, paths_among
from fastgen.errors import SettingsError
from fastgen.export.browser.write import as_page
from fastgen.texture import load


def write_viewer(
    models: Sequence[PathLike], output: PathLike | None = None, photograph: PathLike | None = None
) -> Path:
    """Without `output` the page is a temporary file, left for the browser to read."""
    if output and Path(output).suffix.lower() != ".html":
        raise SettingsError(f"view writes a page, so {output} must end in .html")
    textures = [load(model) for model in models]
    inputs = [one for texture in textures for one in texture._inputs]
    # Models of one exemplar differ only in their files' names. A shared page must name no folder.
    stems = [Path(model).stem for model in models]
    names = [f"{s} ({n})" if stems.count(s) > 1 else s for n, s in enumerate(stems, 1)]
    named = (replace(one._exported(), name=name) for one, name in zip(textures, names, strict=True))
    content = as_page(*named, photograph=photograph)
    page = Path(output) if output else Path(tempfile.mkdtemp(prefix="fastgen-")) / "view.html"
    FileSet([*inputs, *paths_among(photograph)]).write(page, content)
    return page
