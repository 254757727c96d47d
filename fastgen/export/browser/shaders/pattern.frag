#version 300 es
// The lattice's mean cell, read bilinearly. Axes: the fractions of the two phases.

#include "layers.glsl"

uniform isampler2DArray pattern;
uniform ivec2 size;

vec4 patternAt(ivec2 texel) {
  texel %= size;
  return intBitsToFloat(entry(pattern, texel.y * size.x + texel.x));
}

ivec4 layerAt(ivec2 cell, int layer) {
  uvec2 phases = uvec2(ofColumn(cell).xy + ofRow(cell).xy);
  vec2 at = vec2(phases >> 8) / 16777216.0 * vec2(size), share = fract(at);
  ivec2 corner = ivec2(at);
  vec4 upper = mix(patternAt(corner), patternAt(corner + ivec2(1, 0)), share.x);
  vec4 lower = mix(patternAt(corner + ivec2(0, 1)), patternAt(corner + 1), share.x);
  return floatBitsToInt(mix(upper, lower, share.y));
}
