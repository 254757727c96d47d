shader_type spatial;

${lookup}
// Photographs for each unit of UV, or for each metre. A terrain has a number for each layer.
uniform ${scale};
uniform float seed = 0.0;
// Lay the texture by world coordinates, from above and on cliffs from the sides.
uniform bool world = ${world};
${uniforms}

varying vec3 world_position;
varying vec3 world_facing;

void vertex() {
    world_position = (MODEL_MATRIX * vec4(VERTEX, 1.0)).xyz;
    world_facing = (vec4(NORMAL, 0.0) * inverse(MODEL_MATRIX)).xyz;
}

void fragment() {
    // The Compatibility renderer reads colours as sRGB, and the others as linear light.
    float shaded = OUTPUT_IS_SRGB ? 1.0 / 2.2 : 1.0;
    vec3 position = world ? world_position : vec3(UV.x, 0.0, UV.y);
    vec3 facing = world ? normalize(world_facing) : vec3(0.0, 1.0, 0.0);
    ${body}
    vec3 by_uv = TANGENT * tilt.x - BINORMAL * tilt.z + NORMAL * tilt.y;
    NORMAL = normalize(world ? (VIEW_MATRIX * vec4(tilt, 0.0)).xyz : by_uv);
}
