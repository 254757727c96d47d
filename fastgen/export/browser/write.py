"""The two files for a browser: a page, and an ES module."""

import base64
import io
from pathlib import Path

from PIL import Image

from fastgen.core.files import PathLike
from fastgen.errors import SettingsError
from fastgen.export.browser.describe import describe
from fastgen.export.browser.link import SOURCES, link
from fastgen.export.model import ExportedModel
from fastgen.images.write import quantise

STYLE_LINK = '<link rel="stylesheet" href="page.css" />'
SCRIPT_LINK = '<script type="module" src="main.js"></script>'
MODULE_HEADER = "// A texture made by fastgen. Its one export, createTexture(gl), is at the end.\n"
JPEG_SIDE = 65_500
LARGEST_FILE = 250_000_000


def as_page(*models: ExportedModel, photograph: PathLike | None = None) -> bytes:
    shown = photograph and {"name": Path(photograph).name, "url": _data_url(photograph)}
    script = link("page/main.js", MODELS=list(map(describe, models)), PHOTOGRAPH=shown)
    page, style = (
        (SOURCES / "page" / name).read_text("utf-8") for name in ("page.html", "page.css")
    )
    page = page.replace(STYLE_LINK, f"<style>\n{style}</style>")
    page = page.replace(SCRIPT_LINK, f'<script type="module">\n{script}</script>')
    return _encoded(page)


def as_module(model: ExportedModel) -> bytes:
    script = link("runtime/module.js", MODELS=[describe(model)])
    return _encoded(MODULE_HEADER + script)


def _encoded(text: str) -> bytes:
    if len(text) > LARGEST_FILE:
        raise SettingsError(
            f"it would have {len(text) / 1e6:.0f} MB, and a browser may never start one over "
            f"{LARGEST_FILE / 1e6:.0f} MB; train at a lower --resolution, or with fewer maps"
        )
    return text.encode()


def _data_url(photograph: PathLike) -> str:
    from fastgen.images.read import read_pixels  # an export needs no decoders

    pixels = read_pixels(photograph)
    image = Image.fromarray(quantise(pixels)[..., 0 if len(pixels) == 1 else slice(None)])
    kind = "png" if image.has_transparency_data or max(image.size) > JPEG_SIDE else "jpeg"
    image.save(file := io.BytesIO(), kind, quality=95, subsampling="4:4:4")
    return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"
