#version 300 es
// The sum of the cells within `radius` along each row.

#include "layers.glsl"

uniform isampler2DArray source;
uniform ivec2 shift;
uniform int radius;

ivec4 layerAt(ivec2 cell, int layer) {
  vec4 sum = vec4(0.0);
  for (int x = -radius; x <= radius; x++) sum += floats(source, cell + shift + ivec2(x, 0), layer);
  return floatBitsToInt(sum);
}
