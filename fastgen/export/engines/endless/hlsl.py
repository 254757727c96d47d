"""Unity and Unreal: HLSL for one node of the engine's material graph."""

import re
from hashlib import sha256
from textwrap import indent

from fastgen.export.engines.endless.lookup import as_hlsl, template
from fastgen.export.engines.endless.parts import NOTES, Parts, Texts
from fastgen.export.engines.engines import COLOUR_SLOTS, ENGINES, Slot

# Each output's name and value.
Outputs = dict[Slot, dict[str, str]]
COMMON: Outputs = {
    "colour": {"Color": "colour.rgb", "Alpha": "colour.a"},
    "height": {"Height": "height.r"},
    "emission": {"Emission": "emission.rgb"},
}
UNITY: Outputs = COMMON | {
    "normal": {"Normal": "normalize(UnpackNormal(normal))"},
    "surface": {"Metallic": "surface.r", "Occlusion": "surface.g", "Smoothness": "surface.a"},
}
UNREAL: Outputs = COMMON | {
    "normal": {"Normal": "normalize(UnpackNormalMap(normal).xyz)"},
    "surface": {"Occlusion": "surface.r", "Roughness": "surface.g", "Metallic": "surface.b"},
}
VECTORS = "Color", "Normal", "Emission"
UNREAL_COMPRESSION = {"normal": "Normalmap", "surface": "Masks", "height": "Grayscale"}


def unity_files(parts: Parts) -> Texts:
    name, inputs = parts.name, {slot: ENGINES["unity"].names[slot] for slot in parts.maps}
    outputs = {label: value for slot in inputs for label, value in UNITY[slot].items()}
    parameters = [f"UnityTexture2D {one}" for one in inputs.values()]
    parameters += [f"out {'float3' if one in VECTORS else 'float'} {one}" for one in outputs]
    textures = {slot: f"{one}.tex, {one}.samplerstate, Offsets.tex" for slot, one in inputs.items()}
    return {
        f"{name}.hlsl": template(
            "unity.hlsl",
            id=name,
            lookup=as_hlsl(parts.lookup),
            parameters=",\n    ".join(parameters),
            body="\n    ".join(_body(f"{name}_map", textures, outputs)),
        ),
        **{f"{file}.meta": _unity_meta(parts, key, file) for key, file in parts.pictures().items()},
        NOTES: template(
            "unity.md",
            id=name,
            offsets=parts.offsets,
            inputs="\n".join(f"| {inputs[s]} | Texture 2D | `{parts.maps[s]}` |" for s in inputs),
            outputs=_listed(outputs, "Vector 3", "Float"),
        ),
    }


def unreal_files(parts: Parts) -> Texts:
    name, inputs = parts.name, {slot: f"{ENGINES['unreal'].names[slot]}Map" for slot in parts.maps}
    outputs = {label: value for slot in inputs for label, value in UNREAL[slot].items()}
    del outputs["Color"]  # the node returns it
    textures = {slot: f"{one}, {one}Sampler, Offsets" for slot, one in inputs.items()}
    rows = (
        f"| {inputs[slot]} | `{file}` | {UNREAL_COMPRESSION.get(slot, 'Default')} | "
        f"{'on' if slot in COLOUR_SLOTS else 'off'} |"
        for slot, file in parts.maps.items()
    )
    return {
        f"{name}.hlsl": template(
            "unreal.hlsl",
            id=name,
            lookup=indent(as_hlsl(parts.lookup).rstrip(), "    "),
            body="\n".join(_body(f"mosaic.{name}_map", textures, outputs)),
        ),
        NOTES: template(
            "unreal.md",
            id=name,
            offsets=parts.offsets,
            inputs="\n".join(rows),
            outputs=_listed(outputs, "Float 3", "Float 1"),
        ),
    }


def _body(function: str, textures: dict[Slot, str], outputs: dict[str, str]) -> list[str]:
    reads = [
        f"float4 {slot} = {function}({texture}, place, cell, dx, dy, "
        f"{'shaded' if slot == 'colour' else 0.0});"
        for slot, texture in textures.items()
    ]
    return reads + [f"{label} = {value};" for label, value in outputs.items()]


def _listed(outputs: dict[str, str], vector: str, number: str) -> str:
    return ", ".join(f"{label} ({vector if label in VECTORS else number})" for label in outputs)


def _unity_meta(parts: Parts, key: str, file: str) -> str:
    """A project refers to a picture by its guid, so one that the folder already has is kept."""
    meta, is_map = parts.folder / f"{file}.meta", int(key != "offsets")
    kept = meta.is_file() and re.search(rb"(?m)^guid: ([0-9a-f]{32})", meta.read_bytes())
    return template(
        "unity.meta",
        guid=kept[1].decode() if kept else sha256((file + parts.digest).encode()).hexdigest()[:32],
        is_map=is_map,
        anisotropy=8 * is_map,
        srgb=int(key in COLOUR_SLOTS),
        is_normal=int(key == "normal"),
    )
