"""A mosaic's shader beside plain repeating and hex tiling, in one software renderer.

python scripts/benchmark_engines.py [PICTURE...] [--out FOLDER]

It needs what `make test-engines` installs. It also writes sheet.jpg: a row for each picture.
"""

import argparse
import re
import time
from pathlib import Path
from statistics import median
from typing import Any

import moderngl
import numpy as np
from numpy.typing import NDArray
from PIL import Image
from timing import EXEMPLARS

import fastgen

SIDE, FRAMES, SHOWN_SIDE = 1024, 15, 420
MIPMAPS = 4 / 3
VERTEX = """#version 430
in vec2 corner; uniform float widths; out vec2 uv;
void main() { uv = widths * corner + 7.0; gl_Position = vec4(2 * corner - 1, 0, 1); }"""
FRAGMENT = """#version 430
in vec2 uv; out vec4 shown; uniform sampler2D colour, offsets;
%s
void main() {
    vec2 dx = dFdx(uv), dy = dFdy(uv); vec3 light; float fetches;
    %s
    shown = vec4(pow(light, vec3(1 / 2.2)), fetches / 255);
}"""
SHADERS = {
    "repeating": "light = texture(colour, uv).rgb; fetches = 1;",
    # Mikkelsen 2022, without rotation, which would turn bricks.
    "hex tiling": """
    vec2 skewed = mat2(1, 0, -0.57735, 1.1547) * uv * 3.4641;
    vec2 cell = floor(skewed), part = skewed - cell;
    float upper = step(1, part.x + part.y), turn = 2 * upper - 1, total = 0;
    vec3 shares = vec3(abs(1 - part.x - part.y), upper - turn * part.yx);
    vec2 corners[3] = { vec2(upper), vec2(upper, 1 - upper), vec2(1 - upper, upper) };
    light = vec3(0); fetches = 3;
    for (int n = 0; n < 3; n++) {
        vec2 shift = fract(sin(mat2(91.3, 217.1, 283.7, 157.9) * (cell + corners[n])) * 39217.3);
        vec3 one = textureGrad(colour, uv + shift, dx, dy).rgb;
        float weight = mix(1, dot(one, vec3(0.299, 0.587, 0.114)), 0.6) * pow(shares[n], 7);
        light += weight * one; total += weight;
    }
    light /= total;""",
    "mosaic": """
    vec4 place = m_place(uv, 0), cell = m_cell(offsets, place.xy);
    light = m_map(colour, offsets, place, cell, dx, dy, 1).rgb; fetches = cell.w < 128 ? 1 : 4;""",
}


def exported(picture: Path, folder: Path) -> None:
    start = time.perf_counter()
    texture = fastgen.train(picture, model="mosaic", progress=False)
    fitted = time.perf_counter()
    texture.export(folder, engine="godot")
    seconds = time.perf_counter() - fitted
    texture.save(model := folder.with_suffix(".safetensors"))
    size = sum(path.stat().st_size for path in folder.iterdir())
    print(
        f"{picture.name}: fitting {fitted - start:.1f} s, export {seconds:.1f} s; "
        f"model {model.stat().st_size / 1e6:.1f} MB, folder {size / 1e6:.1f} MB"
    )


def compared(gl: Any, folder: Path) -> list[NDArray[np.uint8]]:
    lookup = re.split("spatial;|// Photographs", (folder / "m.gdshader").read_text())[1]
    colour, offsets = (
        Image.open(folder / f"m_{n}.png").convert("RGBA") for n in ("albedo", "offsets")
    )
    srgb8_alpha8 = 0x8C43
    photograph = gl.texture(colour.size, 4, colour.tobytes(), internal_format=srgb8_alpha8)
    photograph.build_mipmaps()
    photograph.use(0)
    gl.texture(offsets.size, 4, offsets.tobytes()).use(1)
    (target := gl.simple_framebuffer((SIDE, SIDE))).use()
    corners, pictures = gl.buffer(np.array([0, 0, 1, 0, 0, 1, 1, 1], np.float32)), []
    for name, body in SHADERS.items():
        program = gl.program(VERTEX, FRAGMENT % (lookup, body))
        megabytes = 4 * MIPMAPS * colour.width * colour.height / 1e6
        if name == "mosaic":
            program["offsets"], megabytes = 1, megabytes + len(offsets.tobytes()) / 1e6
        program["widths"], quad, times = 2, gl.vertex_array(program, corners, "corner"), []
        for _ in range(FRAMES):
            start = time.perf_counter()
            quad.render(gl.TRIANGLE_STRIP)
            gl.finish()
            times.append(time.perf_counter() - start)
        pixels: NDArray[np.uint8] = np.frombuffer(target.read(components=4), np.uint8)
        pixels = pixels.reshape(SIDE, SIDE, 4)
        cells = f"{pixels[..., 3].mean():.2f}", f"{megabytes:.1f}", f"{1000 * median(times):.1f}"
        print(f"  {name}: {cells[0]} fetches of a map, {cells[1]} MB, {cells[2]} ms")
        shown = np.asarray(Image.fromarray(pixels[..., :3]).resize((SHOWN_SIDE, SHOWN_SIDE)))
        pictures.append(np.pad(shown, ((3, 3), (3, 3), (0, 0)), constant_values=255))
    return pictures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    usual = [EXEMPLARS / "green_tiles.png", EXEMPLARS / "paving.png"]
    parser.add_argument("pictures", nargs="*", type=Path, default=usual)
    parser.add_argument("--out", type=Path, default=Path("out/engines"))
    arguments = parser.parse_args()
    on_egl: dict[str, Any] = {"backend": "egl"}
    gl, rows = moderngl.create_standalone_context(require=430, **on_egl), []
    for picture in arguments.pictures:
        if not (folder := arguments.out / picture.stem / "m").exists():
            exported(picture, folder)
        rows.append(np.hstack(compared(gl, folder)))
    Image.fromarray(np.vstack(rows)).save(arguments.out / "sheet.jpg", quality=85)


if __name__ == "__main__":
    main()
