#version 300 es
// Linear resampling. Axes: the cell before, then the share of the next as a fraction.

#include "layers.glsl"

uniform isampler2DArray source;

ivec4 layerAt(ivec2 cell, int layer) {
  ivec4 column = ofColumn(cell), row = ofRow(cell);
  ivec2 corner = ivec2(column.x, row.x);
  vec2 share = vec2(column.y, row.y) / vec2(column.z, row.z);
  vec4 upper = mix(floats(source, corner, layer), floats(source, corner + ivec2(1, 0), layer), share.x);
  vec4 lower = mix(floats(source, corner + ivec2(0, 1), layer), floats(source, corner + 1, layer), share.x);
  return floatBitsToInt(mix(upper, lower, share.y));
}
