"""Blender and three.js: a script that builds the material."""

import json
from pprint import pformat

from fastgen.export.engines.endless.lookup import as_python, template
from fastgen.export.engines.endless.parts import NOTES, Parts, Texts
from fastgen.export.engines.endless.surface import surface


def blender_files(parts: Parts) -> Texts:
    facts = {"name": parts.name, "has_alpha": parts.has_alpha, "pictures": parts.pictures}
    data = pformat(facts | {"lookup": as_python(parts.lookup).splitlines()}, width=120)
    script = template("blender.py").replace("MOSAIC: Any = None", f"MOSAIC: Any = {data}")
    return {f"{parts.name}.py": script, NOTES: template("blender.md", id=parts.name)}


def three_files(parts: Parts) -> Texts:
    parts = parts.without_height()
    body = surface(parts, f"{parts.name}_{{}}_texture".format, "2.0 * own_normal.xyz - 1.0")
    facts = {"name": parts.name, "has_alpha": parts.has_alpha, "kinds": parts.kinds}
    code = {"lookup": parts.lookup.splitlines(), "surface": body.splitlines()}
    # Bundlers copy a file only if its URL is written out like this.
    urls = "".join(
        f'  {k}: new URL("./{v}", import.meta.url),\n' for k, v in parts.pictures.items()
    )
    data = f"const PICTURES = {{\n{urls}}};\n\nconst MOSAIC = {json.dumps(facts | code, indent=2)};"
    script = template("three.mjs").replace("/* global MOSAIC, PICTURES */", data)
    notes = template("three.md", id=parts.name, scale=[0.5] * parts.terrain or 8)
    return {f"{parts.name}.mjs": script, NOTES: notes}
