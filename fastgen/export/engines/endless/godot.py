"""Godot 4: a spatial shader, a material that uses it, and each picture's import settings."""

import re
from pathlib import Path

from fastgen.export.engines.endless.lookup import template
from fastgen.export.engines.endless.parts import NOTES, Parts, Texts, unnumbered
from fastgen.export.engines.endless.surface import surface, with_z

FILTERED = "filter_linear_mipmap_anisotropic, repeat_enable"
HINTS = {
    **dict.fromkeys(("colour", "emission"), f"source_color, {FILTERED}"),
    **dict.fromkeys(("surface", "relief"), f"hint_default_white, {FILTERED}"),
    "normal": f"hint_normal, {FILTERED}",
    "offsets": "filter_nearest, repeat_disable",
    "splat": "filter_linear, repeat_disable",
}
USES = {
    "colour": "ALBEDO = colour.rgb;",
    "surface": "AO = surface.r; ROUGHNESS = surface.g; METALLIC = surface.b;",
    "relief": "AO = relief.r; ROUGHNESS = relief.g;",
    "emission": "EMISSION = emission.rgb;",
}
LOSSLESS, IN_VIDEO_MEMORY = 0, 2
NEEDED = re.compile(r"shader_parameter/\w+|\w+\.gdshader|(?:compress/mode|mipmaps/generate)=\w+")


def files(parts: Parts) -> Texts:
    parts = parts.without_height()
    name, pictures = parts.name, parts.pictures
    uniforms = [f"uniform sampler2D {key}_texture : {HINTS[unnumbered(key)]};" for key in pictures]
    body = [surface(parts, "{}_texture".format, with_z("own_normal.xy"))]
    body += [USES[kind] for kind in parts.kinds if kind in USES]
    body += ["ALPHA = colour.a; ALPHA_SCISSOR_THRESHOLD = 0.5;"] * parts.has_alpha
    if parts.terrain:
        uniforms.insert(0, "uniform float variation = 1.0;")
        body.insert(0, "vec3 splat = texture(splat_texture, UV).rgb;")
    resource = '[ext_resource type="Texture2D" path="{1}" id="{0}"]'
    parameter = 'shader_parameter/{0}_texture = ExtResource("{0}")'
    texts = {
        f"{name}.gdshader": template(
            "godot.gdshader",
            scale="vec4 scale = vec4(0.5, 0.5, 0.5, 0.5)" if parts.terrain else "float scale = 1.0",
            world=str(bool(parts.terrain)).lower(),
            uniforms="\n".join(uniforms),
            lookup=parts.lookup,
            body="\n".join(body),
        ),
        f"{name}.tres": template(
            "godot.tres",
            id=name,
            resources="\n".join(map(resource.format, pictures, pictures.values())),
            parameters="\n".join(map(parameter.format, pictures)),
        ),
        **{f"{file}.import": _import_settings(unnumbered(key)) for key, file in pictures.items()},
        NOTES: template("godot.md", id=name),
    }
    return {file: text for file, text in texts.items() if not _serves(parts.folder / file, text)}


def _serves(path: Path, text: str) -> bool:
    """The editor saves its own settings in these files, so one that holds all of ours is kept."""
    if path.suffix not in (".import", ".tres") or not path.is_file():
        return False
    held = path.read_bytes()
    return all(one.encode() in held for one in NEEDED.findall(text))


def _import_settings(kind: str) -> str:
    exact = kind in ("offsets", "splat")
    return template(
        "godot.import",
        mode=LOSSLESS if exact else IN_VIDEO_MEMORY,
        normal_map=1 if kind == "normal" else 2,
        mipmaps=str(not exact).lower(),
    )
