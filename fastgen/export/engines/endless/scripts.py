"""Blender and three.js: a script that builds the material."""

import json
from pprint import pformat

from fastgen.export.engines.endless.lookup import as_python, template
from fastgen.export.engines.endless.parts import NOTES, Parts, Texts


def blender_files(parts: Parts) -> Texts:
    facts = parts._asdict() | {"lookup": as_python(parts.lookup).splitlines()}
    script = template("blender.py").replace("MOSAIC: Any = None", f"MOSAIC: Any = {_python(facts)}")
    return {f"{parts.name}.py": script, NOTES: template("blender.md", id=parts.name)}


def three_files(parts: Parts) -> Texts:
    facts = parts._asdict() | {"lookup": parts.lookup.splitlines()}
    # Bundlers copy a file only if its URL is written out like this.
    urls = "".join(
        f'  {key}: new URL("./{file}", import.meta.url),\n'
        for key, file in parts.pictures(but="height").items()
    )
    del facts["maps"], facts["offsets"]
    data = f"\nconst PICTURES = {{\n{urls}}};\n\nconst MOSAIC = {json.dumps(facts, indent=2)};\n"
    return {
        f"{parts.name}.mjs": template("three.mjs") + data,
        NOTES: template("three.md", id=parts.name),
    }


def _python(facts: dict[str, object]) -> str:
    return pformat(facts, width=120, sort_dicts=False)
