"""Unity's and Unreal's code, by way of SPIR-V, on Mesa. The few lines round it stand for what each
engine's manual says it provides."""

import subprocess

import numpy as np
import pytest
from helpers import LEVEL

from engines.folders import (
    HEIGHT,
    SCALE,
    SEED,
    WIDTH,
    assert_gain_suits_srgb,
    assert_matches,
    darkened,
    exported,
    uv_corners,
    view,
)
from engines.reference import linear, srgb

pytestmark = pytest.mark.engines

UNPACK = "float3 unpacked(float4 v) { return 2 * v.xyz - 1; }\n"
OUTPUTS = "float3 Color, Normal; float Alpha, Occlusion, Metallic, Smoothness, Roughness;"
MAIN = """
struct Targets { float4 colour : SV_Target0; float4 rest : SV_Target1; };
Targets main(float2 UV : TEXCOORD0) { %s %s
    Targets t; t.colour = float4(Color, Alpha); t.rest = float4(Normal, Roughness); return t; }"""
VERTEX = """#version 430
in vec2 corner; uniform vec4 span; layout(location = 0) out vec2 uv;
void main() { uv = mix(span.xy, span.zw, corner); gl_Position = vec4(2 * corner - 1, 0, 1); }"""
FILES = {
    "unity": ("BaseMap", "NormalMap", "MaskMap"),
    "unreal": ("BaseColor", "Normal", "ORM"),
}


def as_unity_includes(code):
    textures = "".join(
        f"UnityTexture2D u{n}; u{n}.tex = map{n}; u{n}.samplerstate = s;" for n in range(4)
    )
    outputs = "Color, Alpha, Normal, Metallic, Occlusion, Smoothness"
    call = f"wall_float(UV, {SCALE}, {SEED}, u3, u0, u1, u2, {outputs});"
    return (
        "struct UnityTexture2D { Texture2D tex; SamplerState samplerstate; };\n"
        "float3 UnpackNormal(float4 v) { return unpacked(v); }\n"
        + code
        + MAIN % (OUTPUTS, textures + call + "Roughness = 1 - Smoothness;")
    )


def as_unreal_wraps(code):
    """glslang, unlike Unreal's compilers, takes a struct's functions only outside a function."""
    struct, code = code.split("\n};\n")
    names = ["BaseColorMap", "NormalMap", "ORMMap", "Offsets"]
    textures = ", ".join(f"Texture2D {name}, SamplerState {name}Sampler" for name in names)
    outputs = "inout float Alpha, inout float3 Normal, inout float Occlusion, inout float Roughness"
    maps = ", ".join(f"map{n}, s" for n in range(4))
    results = "Alpha, Normal, Occlusion, Roughness, Metallic"
    call = f"Color = Custom(UV, {SCALE}, {SEED}, {maps}, {results});"
    return (
        f"{struct}\n}};\n"
        "float4 UnpackNormalMap(float4 v) { return float4(unpacked(v), 1); }\n"
        f"float3 Custom(float2 UV, float Scale, float Seed, {textures}, {outputs}, "
        f"inout float Metallic) {{\n{code}}}" + MAIN % (OUTPUTS, call)
    )


def as_glsl(hlsl, path):
    path.write_text("Texture2D map0, map1, map2, map3; SamplerState s;\n" + UNPACK + hlsl)
    binary = path.with_suffix(".spv")
    flags = ["-D", "-V", "--auto-map-bindings", "-S", "frag", "-e", "main"]
    subprocess.run(["glslangValidator", *flags, path, "-o", binary], check=True)
    return subprocess.check_output(["spirv-cross", binary, "--version", "430"], text=True)


@pytest.fixture(scope="module")
def gl():
    import moderngl

    return moderngl.create_standalone_context(require=430, backend="egl")


def render(gl, engine, folder, step=1, gamma=False):
    """The colour, in linear light unless `gamma`, and the normal with the roughness."""
    hlsl = {"unity": as_unity_includes, "unreal": as_unreal_wraps}[engine](
        folder.shader.read_text()
    )
    hlsl = "#define UNITY_COLORSPACE_GAMMA\n" * gamma + hlsl
    program = gl.program(VERTEX, as_glsl(hlsl, folder.path.with_name("whole.hlsl")))
    for unit, ending in enumerate([*FILES[engine], "offsets"]):
        picture = folder.read(ending)[:: -1 if folder.v_is_up else 1]
        picture = np.ascontiguousarray(picture if unit or gamma else linear(picture), np.float32)
        texture = gl.texture(picture.shape[1::-1], picture.shape[2], picture, dtype="f4")
        texture.build_mipmaps()
        texture.use(unit)
        for name in (name for name in program if f"map{unit}" in name):
            program[name] = unit
    program["span"] = tuple(uv_corners(folder, step).ravel())
    targets = [gl.texture((WIDTH, HEIGHT), 4, dtype="f4") for _ in range(2)]
    gl.framebuffer(targets).use()
    corners = gl.buffer(np.array([0, 0, 1, 0, 0, 1, 1, 1], np.float32))
    gl.vertex_array(program, corners, "corner").render(gl.TRIANGLE_STRIP)
    return [np.frombuffer(one.read(), np.float32).reshape(HEIGHT, WIDTH, 4) for one in targets]


@pytest.mark.parametrize("engine", FILES)
def test_every_map_matches_the_reference(engine, gl, tmp_path):
    folder, (colour_file, normal_file, surface_file) = exported(engine, tmp_path), FILES[engine]
    colour, rest = render(gl, engine, folder)
    assert_matches(srgb(colour[..., :3]), folder, colour_file)
    normals = 2 * folder.draw(folder.read(normal_file), view(), SEED) - 1
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    surface = folder.draw(folder.read(surface_file), view(), SEED)
    roughness = 1 - surface[..., 3] if engine == "unity" else surface[..., 1]
    assert abs(rest - np.dstack([normals, roughness])).max() <= 2 * LEVEL


def test_the_gain_is_the_same_in_unitys_gamma_colour_space(gl, tmp_path):
    folder = darkened(exported("unity", tmp_path))
    assert_gain_suits_srgb(render(gl, "unity", folder, gamma=True)[0][..., :3], folder, "BaseMap")


@pytest.mark.parametrize("step", [(2, 2), (1, 2)], ids=["from afar", "at a slant"])
def test_a_seam_takes_the_same_mipmap_as_the_rest(step, gl, tmp_path):
    folder = exported("unreal", tmp_path)
    half = linear(folder.read("BaseColor")).reshape(150, 2, 150, 2, 3).mean((1, 3))
    expected = srgb(folder.draw(half, view(step), SEED, shaded=True))
    assert abs(srgb(render(gl, "unreal", folder, step)[0][..., :3]) - expected).max() <= 2 * LEVEL
