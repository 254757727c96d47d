"""Blender and three.js: a script that builds the material."""

import json
from pprint import pformat

from fastgen.export.engines.endless.lookup import as_python, template
from fastgen.export.engines.endless.parts import NOTES, Parts, Texts


def blender_files(parts: Parts) -> Texts:
    facts = {"name": parts.name, "has_alpha": parts.has_alpha, "pictures": parts.pictures()}
    data = pformat(facts | {"lookup": as_python(parts.lookup).splitlines()}, width=120)
    script = template("blender.py").replace("MOSAIC: Any = None", f"MOSAIC: Any = {data}")
    return {f"{parts.name}.py": script, NOTES: template("blender.md", id=parts.name)}


def three_files(parts: Parts) -> Texts:
    facts = {"name": parts.name, "has_alpha": parts.has_alpha, "lookup": parts.lookup.splitlines()}
    # Bundlers copy a file only if its URL is written out like this.
    urls = "".join(
        f'  {key}: new URL("./{file}", import.meta.url),\n'
        for key, file in parts.pictures(but="height").items()
    )
    data = f"const PICTURES = {{\n{urls}}};\n\nconst MOSAIC = {json.dumps(facts, indent=2)};"
    script = template("three.mjs").replace("/* global MOSAIC, PICTURES */", data)
    return {f"{parts.name}.mjs": script, NOTES: template("three.md", id=parts.name)}
