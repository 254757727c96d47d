shader_type spatial;

${lookup}
// Photographs for each unit of UV, or for each metre.
uniform float scale = 1.0;
uniform float seed = 0.0;
// Lay the texture from above, by world coordinates, as for terrain.
uniform bool world = false;
uniform sampler2D offsets_texture : filter_nearest, repeat_disable;
${uniforms}

void vertex() {
    if (world) {
        UV = (MODEL_MATRIX * vec4(VERTEX, 1.0)).xz;
        vec3 east = (inverse(MODEL_MATRIX) * vec4(1.0, 0.0, 0.0, 0.0)).xyz;
        TANGENT = normalize(east - NORMAL * dot(east, NORMAL) + 0.0001);
        BINORMAL = cross(NORMAL, TANGENT);
    }
}

void fragment() {
    // The Compatibility renderer reads colours as sRGB, and the others as linear light.
    float shaded = OUTPUT_IS_SRGB ? 1.0 / 2.2 : 1.0;
    vec2 uv = UV * scale;
    vec2 dx = dFdx(uv);
    vec2 dy = dFdy(uv);
    vec4 place = ${id}_place(uv, seed);
    vec4 cell = ${id}_cell(offsets_texture, place.xy);
    ${body}
}
