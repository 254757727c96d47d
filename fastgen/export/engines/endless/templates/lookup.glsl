// The remainder of one whole number by another. It is exact below a million, on any GPU.
float ${id}_wrap(float whole, float period) {
    return whole - period * floor((whole + 0.5) / period);
}

float ${id}_stir(float state, float whole, float prime) {
    return ${id}_wrap(state * (state + 1.0) + ${id}_wrap(whole, prime - 14.0), prime);
}

// The colour of a point of the grid of tiles.
float ${id}_corner(float x, float y, float seed) {
    float state = ${id}_stir(${id}_wrap(x + seed, 1009.0), y, 1013.0);
    state = ${id}_stir(state, x, 1019.0);
    state = ${id}_stir(state, y + seed, 1021.0);
    return ${id}_wrap(${id}_stir(state, seed, 997.0), ${colours});
}

// A unit of uv is one photograph. Gives the cell in the picture of offsets (xy), and the pixel
// from which those offsets count (zw).
vec4 ${id}_place(vec2 uv, float seed) {
    vec2 pixel = uv * ${pixels};
    vec2 grid = pixel.x * ${tiles_per_x} + pixel.y * ${tiles_per_y} - 0.5 / ${cells};
    vec2 tile = floor(grid);
    float whole = floor(seed);
    float top = ${colours} * ${id}_corner(tile.x, tile.y, whole);
    top = top + ${id}_corner(tile.x + 1.0, tile.y, whole);
    float bottom = ${colours} * ${id}_corner(tile.x, tile.y + 1.0, whole);
    bottom = bottom + ${id}_corner(tile.x + 1.0, tile.y + 1.0, whole);
    vec2 cell = vec2(top, bottom) * (${cells} + 1.0) + (grid - tile) * ${cells};
    vec2 start = pixel - tile.x * ${across} - tile.y * ${down};
    return vec4(cell.x, cell.y, start.x, start.y);
}

// The bytes of one cell. Red and green are the low bytes of the offset's x and y, and blue holds
// four more bits of each. Alpha is a gain, plus 128 on a seam.
vec4 ${id}_cell(sampler2D offsets, vec2 cell) {
    return floor(255.0 * texelFetch(offsets, ivec2(cell), 0) + 0.5);
}

vec4 ${id}_read(sampler2D map, vec4 place, vec4 cell, vec2 dx, vec2 dy, float shaded) {
    float high = floor(cell.z / 16.0);
    vec2 offset = vec2(cell.x + 256.0 * (cell.z - 16.0 * high), cell.y + 256.0 * high);
    vec2 at = (place.zw + offset) / ${pixels};
    float gain = exp2(shaded * (${id}_wrap(cell.w, 128.0) - 64.0) / 64.0);
    return textureGrad(map, at, dx, dy) * vec4(gain, gain, gain, 1.0);
}

// One map's value. cell is that of place.xy. dx and dy are the derivatives of uv itself, or each
// seam would pick the smallest mipmap. shaded is the power of the gain: 1 for a colour in
// linear light, 1 / 2.2 for one in sRGB, and 0 for other maps.
vec4 ${id}_map(sampler2D map, sampler2D offsets, vec4 place, vec4 cell, vec2 dx, vec2 dy, float shaded) {
    vec2 first = floor(place.xy);
    float seam = floor(cell.w / 128.0);
    vec2 share = clamp((place.xy - first - 0.5) * ${steepness} + 0.5, 0.0, seam);
    vec4 total = vec4(0.0, 0.0, 0.0, 0.0);
    // Mesa's software renderer runs both sides of a branch and all turns of a loop of known length.
    // It leaves any other loop only at the foot, hence the break.
    for (float n = 0.0; n <= 3.0 * seam; n += 1.0) {
        vec2 next = vec2(n - 2.0 * floor(0.5 * n), floor(0.5 * n));
        vec2 both = mix(1.0 - share, share, next);
        vec4 own = ${id}_cell(offsets, first + next);
        total = total + both.x * both.y * ${id}_read(map, place, own, dx, dy, shaded);
        if (n >= 3.0 * seam) { break; }
    }
    return total;
}
