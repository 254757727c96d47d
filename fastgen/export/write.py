"""Which form a file name asks for."""

import logging
from pathlib import Path

from fastgen.errors import SettingsError
from fastgen.export.browser.write import WRITERS as BROWSER_WRITERS
from fastgen.export.model import ExportedModel
from fastgen.model.mosaic.mosaic import Mosaic

log = logging.getLogger("fastgen")


def export(path: Path, model: ExportedModel, portable: bool) -> None:
    if path.suffix.lower() in (".glb", ".gltf"):
        raise SettingsError("glTF holds pictures, not the model; write a .glb with sample")
    if write := BROWSER_WRITERS.get(path.suffix.lower()):
        if portable:
            raise SettingsError(f"only ONNX has a portable form; leave it out for {path}")
        write(path, model)
        return
    if isinstance(model.source, Mosaic):
        raise SettingsError(
            "a mosaic has no ONNX form; "
            "export it to .html or .mjs, bake its maps with sample --tile --for ENGINE, "
            "or train a network"
        )
    try:
        from fastgen.export.onnx.writer import export_onnx
    except ModuleNotFoundError:
        raise SettingsError("export needs the onnx package; run: pip install onnx") from None
    if path.suffix.lower() != ".onnx":
        log.warning("%s is written as ONNX; for a browser, end it in .html or .mjs", path)
    export_onnx(path, model.source, portable)
