"""Which form a file name asks for."""

import logging
import re
from pathlib import Path
from typing import get_args

from fastgen.core.file_set import FileSet
from fastgen.core.files import writing
from fastgen.errors import FileError, SettingsError
from fastgen.export.browser.write import as_module, as_page
from fastgen.export.engines.engines import LARGEST_SIDE, Host
from fastgen.export.model import ExportedModel
from fastgen.model.mosaic.mosaic import Mosaic

log = logging.getLogger("fastgen")


def check_for(host: Host, folder: Path, *models: ExportedModel) -> None:
    if host not in get_args(Host):
        raise SettingsError(f"engine must be one of {', '.join(get_args(Host))}, not {host!r}")
    with writing(folder):
        if folder.is_file():
            raise FileError(f"{folder} is a file; name a folder for the engine's files")
    if re.fullmatch(r"\.[a-z]+", folder.suffix.lower()) and not folder.is_dir():
        raise SettingsError(f"an engine gets a folder of files; leave {folder.suffix} out of it")
    for size in (one.source.tables.spec.size for one in models if isinstance(one.source, Mosaic)):
        if max(size) > LARGEST_SIDE:
            raise SettingsError(
                f"this mosaic's photograph is {size[0]}x{size[1]}, and an engine's may have at "
                f"most {LARGEST_SIDE} px a side; fit it again with --resolution {LARGEST_SIDE}"
            )


def export_for(
    host: Host, folder: Path, model: ExportedModel, files: FileSet, progress: bool
) -> None:
    check_for(host, folder, model)
    from fastgen.export.engines.endless.folder import identifier, write_folder  # SciPy is slow

    if isinstance(model.source, Mosaic):
        write_folder(folder, model, host, files, progress)
    elif host in ("unity", "three"):
        suffix = ".onnx" if host == "unity" else ".mjs"
        files.check(path := folder / (identifier(folder) + suffix), named=False)
        export(path, model, files, portable=host == "unity")
        manual = "engines" if host == "unity" else "browser"
        log.info("a network draws its own pictures from %s; see docs/%s.md", path, manual)
    else:
        baked = "-o tile.glb" if host == "blender" else f"--for {host}"
        raise SettingsError(
            f"a network cannot run in {host.title()}; bake its maps with sample --tile {baked}, "
            "or train with --model mosaic and export that"
        )


def export(path: Path, model: ExportedModel, files: FileSet, portable: bool) -> None:
    files.check(path)
    if (suffix := path.suffix.lower()) not in (".onnx", ".html", ".mjs"):
        raise SettingsError(
            f"cannot export to {path.name}: export writes .onnx, .html or .mjs, or a folder with "
            "--for ENGINE; for pictures and .glb, use sample"
        )
    if suffix != ".onnx":
        if portable:
            raise SettingsError(f"only ONNX has a portable form; leave it out for {path}")
        files.write(path, as_page(model) if suffix == ".html" else as_module(model))
        return
    if isinstance(model.source, Mosaic):
        raise SettingsError(
            "a mosaic has no ONNX form; "
            "export it to a folder with --for ENGINE, or to .html or .mjs, or train a network"
        )
    try:
        from fastgen.export.onnx.writer import as_onnx
    except ModuleNotFoundError:
        raise SettingsError("export needs the onnx package; run: pip install onnx") from None
    files.write(path, as_onnx(model.source, portable))
