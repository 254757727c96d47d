#version 300 es
// Each cell less the mean of the square within `radius`. `rowSums` begins that many rows higher.

#include "layers.glsl"

uniform isampler2DArray source, rowSums;
uniform ivec2 shift;
uniform int radius;

ivec4 layerAt(ivec2 cell, int layer) {
  int side = 2 * radius + 1;
  vec4 sum = vec4(0.0);
  for (int y = 0; y < side; y++) sum += floats(rowSums, cell + ivec2(0, y), layer);
  return floatBitsToInt(floats(source, cell + shift, layer) - sum / float(side * side));
}
