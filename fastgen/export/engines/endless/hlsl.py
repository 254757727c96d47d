"""Unity and Unreal: HLSL for one node of the engine's material graph."""

from hashlib import sha256

from fastgen.export.engines.endless.lookup import as_hlsl, template
from fastgen.export.engines.endless.parts import NOTES, Parts, Texts, indented
from fastgen.export.engines.engines import COLOUR_SLOTS, ENGINES, Slot

# Each output: its number of components, its name, and its value.
Outputs = dict[Slot, list[tuple[int, str, str]]]
COMMON: Outputs = {
    "colour": [(3, "Color", "colour.rgb"), (1, "Alpha", "colour.a")],
    "height": [(1, "Height", "height.r")],
    "emission": [(3, "Emission", "emission.rgb")],
}
UNITY: Outputs = COMMON | {
    "normal": [(3, "Normal", "normalize(UnpackNormal(normal))")],
    "surface": [
        (1, "Metallic", "surface.r"),
        (1, "Occlusion", "surface.g"),
        (1, "Smoothness", "surface.a"),
    ],
}
UNREAL: Outputs = COMMON | {
    "normal": [(3, "Normal", "normalize(UnpackNormalMap(normal).xyz)")],
    "surface": [
        (1, "Occlusion", "surface.r"),
        (1, "Roughness", "surface.g"),
        (1, "Metallic", "surface.b"),
    ],
}
UNREAL_COMPRESSION: dict[Slot, str] = {
    "normal": "Normalmap",
    "surface": "Masks",
    "height": "Grayscale",
}


def unity_files(parts: Parts) -> Texts:
    name, inputs = parts.name, {slot: ENGINES["unity"].names[slot] for slot in parts.maps}
    outputs = [output for slot in inputs for output in UNITY[slot]]
    parameters = [f"UnityTexture2D {one}" for one in inputs.values()]
    parameters += [f"out float{size if size > 1 else ''} {label}" for size, label, _ in outputs]
    textures = {slot: f"{one}.tex, {one}.samplerstate, Offsets.tex" for slot, one in inputs.items()}
    code = template(
        "unity.hlsl",
        id=name,
        lookup=as_hlsl(parts.lookup),
        parameters=indented(",\n".join(parameters)),
        body=_body(f"{name}_map", textures, outputs),
    )
    pictures = parts.pictures()
    return {
        f"{name}.hlsl": code,
        **{f"{file}.meta": _unity_import(key, file + code) for key, file in pictures.items()},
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
    _, *outputs = (output for slot in inputs for output in UNREAL[slot])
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
            lookup=indented(as_hlsl(parts.lookup)),
            body=_body(f"mosaic.{name}_map", textures, outputs, 0),
        ),
        NOTES: template(
            "unreal.md",
            id=name,
            offsets=parts.offsets,
            inputs="\n".join(rows),
            outputs=_listed(outputs, "Float 3", "Float 1"),
        ),
    }


def _body(
    function: str, textures: dict[Slot, str], outputs: list[tuple[int, str, str]], spaces: int = 4
) -> str:
    reads = [
        f"float4 {slot} = {function}({texture}, place, cell, dx, dy, {float(slot == 'colour')});"
        for slot, texture in textures.items()
    ]
    return indented(reads + [f"{label} = {value};" for _, label, value in outputs], spaces)


def _listed(outputs: list[tuple[int, str, str]], vector: str, number: str) -> str:
    return ", ".join(f"{label} ({vector if size > 1 else number})" for size, label, _ in outputs)


def _unity_import(key: str, identity: str) -> str:
    """The same export gives the same guid, so that a project's references to it hold."""
    is_map = int(key != "offsets")
    return template(
        "unity.meta",
        guid=sha256(identity.encode()).hexdigest()[:32],
        is_map=is_map,
        anisotropy=8 * is_map,
        srgb=int(key in COLOUR_SLOTS),
        is_normal=int(key == "normal"),
    )
