"""Godot 4: a spatial shader, a material that uses it, and each picture's import settings."""

from fastgen.export.engines.endless.lookup import template
from fastgen.export.engines.endless.parts import NOTES, Parts, Texts
from fastgen.export.engines.engines import Slot

# Each map's hint, and what is done with it.
USES: dict[Slot, tuple[str, str]] = {
    "colour": ("source_color", "ALBEDO = colour.rgb;"),
    "normal": ("hint_normal", "NORMAL_MAP = normal.rgb;"),
    "surface": (
        "hint_default_white",
        "AO = surface.r; ROUGHNESS = surface.g; METALLIC = surface.b;",
    ),
    "emission": ("source_color", "EMISSION = emission.rgb;"),
}
LOSSLESS, IN_VIDEO_MEMORY = 0, 2


def files(parts: Parts) -> Texts:
    name, maps = parts.name, {slot: file for slot, file in parts.maps.items() if slot in USES}
    uniforms, body = [], []
    for slot in maps:
        hint, use = USES[slot]
        filters = "filter_linear_mipmap_anisotropic, repeat_enable"
        uniforms.append(f"uniform sampler2D {slot}_texture : {hint}, {filters};")
        shaded = "shaded" if slot == "colour" else 0.0
        arguments = f"{slot}_texture, offsets_texture, place, cell, dx, dy, {shaded}"
        body += [f"vec4 {slot} = {name}_map({arguments});", use]
    if parts.has_alpha:
        body.append("ALPHA = colour.a; ALPHA_SCISSOR_THRESHOLD = 0.5;")
    pictures = parts.pictures(but="height")
    return {
        f"{name}.gdshader": template(
            "godot.gdshader",
            id=name,
            uniforms="\n".join(uniforms),
            lookup=parts.lookup,
            body="\n    ".join(body),
        ),
        f"{name}.tres": template(
            "godot.tres",
            id=name,
            resources="\n".join(
                f'[ext_resource type="Texture2D" path="{file}" id="{key}"]'
                for key, file in pictures.items()
            ),
            parameters="\n".join(
                f'shader_parameter/{key}_texture = ExtResource("{key}")' for key in pictures
            ),
        ),
        **{f"{file}.import": _import_settings(key) for key, file in pictures.items()},
        NOTES: template("godot.md", id=name, offsets=parts.offsets),
    }


def _import_settings(key: str) -> str:
    return template(
        "godot.import",
        mode=LOSSLESS if key == "offsets" else IN_VIDEO_MEMORY,
        normal_map=1 if key == "normal" else 2,
        mipmaps=str(key != "offsets").lower(),
    )
