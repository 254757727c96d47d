#version 300 es
// The mean of a square of whole numbers, rounded down. `source` is wider by `radius` each way.

#include "layers.glsl"

uniform isampler2DArray source;
uniform int radius;

ivec4 layerAt(ivec2 cell, int layer) {
  int side = 2 * radius + 1;
  ivec4 sum = ivec4(0);
  for (int y = 0; y < side; y++) {
    for (int x = 0; x < side; x++) sum += integers(source, cell + ivec2(x, y), layer);
  }
  return sum / (side * side);
}
