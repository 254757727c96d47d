#version 300 es
// a + b, or a + (a + 1) b.

#include "layers.glsl"
#include "pair.glsl"

uniform bool modulates;

ivec4 layerAt(ivec2 cell, int layer) {
  vec4 a = floats(first, cell + firstShift, layer), b = floats(second, cell + secondShift, layer);
  return floatBitsToInt(a + (modulates ? (a + 1.0) * b : b));
}
