"""Unity and Unreal: HLSL for one node of the engine's material graph. A node lays the texture by
UV or by world coordinates, and a terrain has only the second."""

import re
from hashlib import sha256

from fastgen.export.engines.endless.lookup import as_hlsl, template
from fastgen.export.engines.endless.parts import NOTES, Parts, Texts, unnumbered
from fastgen.export.engines.endless.surface import surface
from fastgen.export.engines.engines import COLOUR_SLOTS, ENGINES, EngineName

# Each output's name and value, by the kind of map.
COMMON = {
    "colour": {"Color": "colour.rgb", "Alpha": "colour.a"},
    "normal": {"Normal": "turned"},
    "height": {"Height": "height.r"},
    "emission": {"Emission": "emission.rgb"},
}
UNITY = COMMON | {
    "surface": {"Metallic": "surface.r", "Occlusion": "surface.g", "Smoothness": "surface.a"},
    "relief": {"Normal": "turned", "Occlusion": "relief.r", "Smoothness": "1.0 - relief.g"},
}
UNREAL = COMMON | {
    "surface": {"Occlusion": "surface.r", "Roughness": "surface.g", "Metallic": "surface.b"},
    "relief": {"Normal": "turned", "Occlusion": "relief.r", "Roughness": "relief.g"},
}
VECTORS = "Color", "Normal", "Emission"
UNREAL_COMPRESSION = {"normal": "Normalmap", "height": "Grayscale"}
UNREAL_COMPRESSION |= dict.fromkeys(("surface", "relief"), "Masks")
UNREAL_COMPRESSION |= dict.fromkeys(("offsets", "splat"), "VectorDisplacementmap, with NoMipmaps")


def unity_files(parts: Parts) -> Texts:
    name, inputs = parts.name, _inputs(parts, "unity", "")
    outputs = {label: value for kind in parts.kinds for label, value in UNITY[kind].items()}

    def function(ending: str, world: bool) -> str:
        numbers = [f"{kind} {label}" for label, kind in _numbers(parts, world).items()]
        pictures = [f"UnityTexture2D {one}" for one in inputs.values()]
        results = [f"out {'float3' if one in VECTORS else 'float'} {one}" for one in outputs]
        placed = "Position * mirror", "Facing * mirror", "tilt * mirror"
        by_uv = "float3(UV.x, 0.0, -UV.y)", "float3(0.0, 1.0, 0.0)", "tilt.xzy * mirror.xzy"
        pairs = {k: (f"{one}.tex", f"{one}.samplerstate") for k, one in inputs.items()}
        body = _body(parts, placed if world else by_uv, pairs, "UnpackNormal(own_normal)", outputs)
        parameters = ",\n".join(numbers + pictures + results)
        return template("unity.hlsl", id=name + ending, parameters=parameters, body=body)

    functions = "\n".join(map(function, *zip(*_nodes(parts).items(), strict=True)))
    guard = f"#ifndef FASTGEN_{name}_INCLUDED\n#define FASTGEN_{name}_INCLUDED\n"
    rows = (f"| {inputs[key]} | Texture 2D | `{parts.pictures[key]}` |" for key in inputs)
    return {
        f"{name}.hlsl": f"{guard}\n{as_hlsl(parts.lookup)}\n{functions}\n#endif\n",
        **{f"{file}.meta": _unity_meta(parts, key, file) for key, file in parts.pictures.items()},
        NOTES: _notes("unity.md", parts, "\n".join(rows), outputs, ("Vector 3", "Float")),
    }


def unreal_files(parts: Parts) -> Texts:
    name, inputs = parts.name, _inputs(parts, "unreal", "Map")
    outputs = {label: value for kind in parts.kinds for label, value in UNREAL[kind].items()}
    del outputs["Color"]  # the node returns it

    def node(world: bool) -> str:
        placed = "Position.xzy", "Facing.xzy", "tilt.xzy"
        by_uv = "float3(UV.x, 0.0, UV.y)", "float3(0.0, 1.0, 0.0)", "tilt.xzy"
        pairs = {key: (one, f"{one}Sampler") for key, one in inputs.items()}
        unpacked = "UnpackNormalMap(own_normal).xyz * float3(1.0, -1.0, 1.0)"
        body = _body(parts, placed if world else by_uv, pairs, unpacked, outputs, "mosaic.")
        return template("unreal.hlsl", id=name, lookup=as_hlsl(parts.lookup), body=body)

    rows = (
        f"| {inputs[key]} | `{file}` | {UNREAL_COMPRESSION.get(unnumbered(key), 'Default')} | "
        f"{'on' if unnumbered(key) in COLOUR_SLOTS else 'off'} |"
        for key, file in parts.pictures.items()
    )
    return {
        **{f"{name}{ending}.hlsl": node(world) for ending, world in _nodes(parts).items()},
        NOTES: _notes("unreal.md", parts, "\n".join(rows), outputs, ("Float 3", "Float 1")),
    }


def _nodes(parts: Parts) -> dict[str, bool]:
    """The ending of each one's name, and whether it goes by world coordinates."""
    return {"": True} if parts.terrain else {"": False, "_world": True}


def _numbers(parts: Parts, world: bool) -> dict[str, str]:
    """The inputs that are not pictures, with their types."""
    place = {"Position": "float3", "Facing": "float3"} if world else {"UV": "float2"}
    if parts.terrain:
        return place | {"UV": "float2", "Scale": "float4", "Seed": "float", "Variation": "float"}
    return place | {"Scale": "float", "Seed": "float"}


def _inputs(parts: Parts, engine: EngineName, ending: str) -> dict[str, str]:
    """Each picture's, in their order."""
    own = {str(slot): name + ending for slot, name in ENGINES[engine].names.items()}
    keys = sorted(parts.pictures, key=lambda key: key != "offsets")
    return {key: own.get(key, key.title()) for key in keys}


def _body(
    parts: Parts,
    vectors: tuple[str, str, str],
    pairs: dict[str, tuple[str, str]],
    unpacked: str,
    outputs: dict[str, str],
    prefix: str = "",
) -> str:
    """`vectors` give the position and the facing, and turn the normal into the engine's axes. The
    `pairs` are each picture's texture and sampler."""

    def named(key: str) -> str:
        return pairs[key][0] if unnumbered(key) == "offsets" else ", ".join(pairs[key])

    position, facing, turned = vectors
    lines = [f"vec3 position = {position};", f"vec3 facing = normalize({facing});"]
    lines += [f"{'vec4' if parts.terrain else 'float'} scale = Scale;", "float seed = Seed;"]
    if parts.terrain:
        lines += ["float variation = Variation;"]
        lines += ["vec3 splat = {}.Sample({}, UV).rgb;".format(*pairs["splat"])]
    lines += [surface(parts, named, unpacked, prefix), f"vec3 turned = {turned};"]
    return as_hlsl("\n".join(lines + [f"{label} = {value};" for label, value in outputs.items()]))


def _notes(
    file: str, parts: Parts, rows: str, outputs: dict[str, str], types: tuple[str, str]
) -> str:
    nodes = (
        f"- `{parts.name}{ending}` goes by {'world coordinates' if world else 'UV'}. "
        + "Its first inputs are "
        + ", ".join(f"{label} ({kind})" for label, kind in _numbers(parts, world).items())
        + "."
        for ending, world in _nodes(parts).items()
    )
    listed = ", ".join(f"{label} ({types[label not in VECTORS]})" for label in outputs)
    return template(file, id=parts.name, nodes="\n".join(nodes), inputs=rows, outputs=listed)


def _unity_meta(parts: Parts, key: str, file: str) -> str:
    """A project refers to a picture by its guid, so one that the folder already has is kept."""
    meta, kind = parts.folder / f"{file}.meta", unnumbered(key)
    kept = meta.is_file() and re.search(rb"(?m)^guid: ([0-9a-f]{32})", meta.read_bytes())
    return template(
        "unity.meta",
        guid=kept[1].decode() if kept else sha256((file + parts.digest).encode()).hexdigest()[:32],
        is_map=int(kind not in ("offsets", "splat")),
        filtered=int(kind != "offsets"),
        clamped=int(kind == "splat"),
        anisotropy=8 * (kind != "offsets"),
        srgb=int(kind in COLOUR_SLOTS),
        is_normal=int(kind == "normal"),
    )
