"""Unity's and Unreal's code, by way of SPIR-V, on Mesa. The few lines round it stand for what each
engine's manual says it provides."""

import re
import subprocess

import numpy as np
import pytest
from helpers import LEVEL
from PIL import Image

from engines.folders import (
    HEIGHT,
    SCALE,
    SCALES,
    SEED,
    TURNS,
    WIDTH,
    assert_close,
    assert_gain_suits_srgb,
    assert_matches,
    darkened,
    exported,
    exported_terrain,
    on_a_cliff,
    uv_corners,
    view,
)
from engines.reference import linear, material_in_the_world, srgb, terrain_in_the_world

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
# From a right-handed world with y up to each engine's.
AXES = {"unity": np.diag([1, 1, -1]), "unreal": np.eye(3)[[0, 2, 1]]}
FILES = {
    "unity": ("BaseMap", "NormalMap", "MaskMap"),
    "unreal": ("BaseColor", "Normal", "ORM"),
}


def as_unity_includes(folder, numbers, count, ending):
    textures = "".join(
        f"UnityTexture2D u{n}; u{n}.tex = map{n}; u{n}.samplerstate = s;" for n in range(count)
    )
    outputs = f"Color, Alpha, Normal, {'' if folder.number else 'Metallic, '}Occlusion, Smoothness"
    given = ", ".join([*numbers.values(), *(f"u{n}" for n in range(count))])
    call = f"wall{ending}_float({given}, {outputs});"
    return (
        "struct UnityTexture2D { Texture2D tex; SamplerState samplerstate; };\n"
        "float3 UnpackNormal(float4 v) { return unpacked(v); }\n"
        + folder.shader.read_text()
        + MAIN % (OUTPUTS, textures + call + "Roughness = 1 - Smoothness;")
    )


def as_unreal_wraps(folder, numbers, count, ending):
    """glslang, unlike Unreal's compilers, takes a struct's functions only outside a function."""
    struct, code = (folder.path / f"wall{ending}.hlsl").read_text().split("\n};\n")
    names = [name for name, _ in pictures_of(folder)]
    inputs = [*numbers, *(f"Texture2D {name}, SamplerState {name}Sampler" for name in names)]
    outputs = "inout float Alpha, inout float3 Normal, inout float Occlusion, inout float Roughness"
    given = ", ".join([*numbers.values(), *(f"map{n}, s" for n in range(count))])
    call = f"Color = Custom({given}, Alpha, Normal, Occlusion, Roughness, Metallic);"
    return (
        f"{struct}\n}};\n"
        "float4 UnpackNormalMap(float4 v) { return float4(unpacked(v), 1); }\n"
        f"float3 Custom({', '.join(inputs)}, {outputs}, inout float Metallic) {{\n{code}}}"
        + MAIN
        % (OUTPUTS, call)
    )


def pictures_of(folder):
    """Each input's name and file, in the order of the folder's own notes."""
    return re.findall(r"(?m)^\| (\w+) \|.*`(.+png)`", (folder.path / "README.md").read_text())


def inputs_for(engine, folder, turn):
    """The ones that are not pictures, with their values."""
    numbers = {"float2 UV": "UV", "float Scale": f"{SCALE}", "float Seed": f"{SEED}"}
    if turn is None:
        return numbers
    east, facing, south = (f"float3{tuple(one.tolist())}" for one in (AXES[engine] @ turn).T)
    sign, (first, last) = "-" if folder.v_is_up else "+", uv_corners(folder).tolist()
    place = {"float3 Position": f"UV.x * {east} {sign} UV.y * {south}", "float3 Facing": facing}
    if not folder.number:
        return place | {"float Scale": f"{SCALE}", "float Seed": f"{SEED}"}
    within = f"(UV - float2{tuple(first)}) / float2{tuple(np.subtract(last, first).tolist())}"
    return place | {
        "float2 UV": f"float2(0, 1) + float2(1, -1) * {within}" if folder.v_is_up else within,
        "float4 Scale": f"float4{tuple(SCALES)}",
        "float Seed": f"{SEED}",
        "float Variation": "1",
    }


def as_glsl(hlsl, path):
    path.write_text(
        f"Texture2D {', '.join(f'map{n}' for n in range(13))}; SamplerState s;\n" + UNPACK + hlsl
    )
    binary = path.with_suffix(".spv")
    flags = ["-D", "-V", "--auto-map-bindings", "-S", "frag", "-e", "main"]
    subprocess.run(["glslangValidator", *flags, path, "-o", binary], check=True)
    return subprocess.check_output(["spirv-cross", binary, "--version", "430"], text=True)


@pytest.fixture(scope="module")
def gl():
    import moderngl

    return moderngl.create_standalone_context(require=430, backend="egl")


def render(gl, engine, folder, step=1, gamma=False, turn=None):
    """The colour, in linear light unless `gamma`, and the normal with the roughness."""
    wrapped, pictures = (
        {"unity": as_unity_includes, "unreal": as_unreal_wraps}[engine],
        pictures_of(folder),
    )
    ending = "_world" * (turn is not None and not folder.number)
    hlsl = wrapped(folder, inputs_for(engine, folder, turn), len(pictures), ending)
    hlsl = "#define UNITY_COLORSPACE_GAMMA\n" * gamma + hlsl
    program = gl.program(VERTEX, as_glsl(hlsl, folder.path.with_name("whole.hlsl")))
    for unit, (label, file) in enumerate(pictures):
        picture = np.array(Image.open(folder.path / file))[:: -1 if folder.v_is_up else 1] / 255
        if label.startswith(("Base", "Colour")) and not gamma:
            picture[..., :3] = linear(picture[..., :3])
        texture = gl.texture(
            picture.shape[1::-1], picture.shape[2], np.float32(picture), dtype="f4"
        )
        texture.build_mipmaps()
        texture.repeat_x = texture.repeat_y = label != "Splat"
        texture.use(unit)
        for name in (name for name in program if re.search(rf"map{unit}(?!\d)", name)):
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


@pytest.mark.parametrize("engine", FILES)
@pytest.mark.parametrize("turn", TURNS)
@pytest.mark.parametrize("terrain", [False, True])
def test_a_cliff_matches_the_reference(engine, turn, terrain, gl, tmp_path):
    folder = (exported_terrain if terrain else exported)(engine, tmp_path)
    place = on_a_cliff(folder, turn)
    colour, normal = (
        terrain_in_the_world(folder.path, *place, SCALES, SEED)
        if terrain
        else material_in_the_world(folder, FILES[engine], *place, SCALE, SEED)
    )
    drawn, rest = render(gl, engine, folder, turn=turn)
    assert_close(srgb(drawn[..., :3]), srgb(colour))
    assert_close(rest[..., :3], normal @ AXES[engine].T)


def test_the_gain_is_the_same_in_unitys_gamma_colour_space(gl, tmp_path):
    folder = darkened(exported("unity", tmp_path))
    assert_gain_suits_srgb(render(gl, "unity", folder, gamma=True)[0][..., :3], folder, "BaseMap")


@pytest.mark.parametrize("step", [(2, 2), (1, 2)], ids=["from afar", "at a slant"])
def test_a_seam_takes_the_same_mipmap_as_the_rest(step, gl, tmp_path):
    folder = exported("unreal", tmp_path)
    half = linear(folder.read("BaseColor")).reshape(150, 2, 150, 2, 3).mean((1, 3))
    expected = srgb(folder.draw(half, view(step), SEED, shaded=True))
    assert abs(srgb(render(gl, "unreal", folder, step)[0][..., :3]) - expected).max() <= 2 * LEVEL
