#version 300 es
// The channels of `first`, then those of `second`, which may begin inside a layer.

#include "layers.glsl"
#include "pair.glsl"

uniform int firstChannels, channels;

ivec4 layerAt(ivec2 cell, int layer) {
  if (4 * layer + 4 <= firstChannels) return integers(first, cell + firstShift, layer);
  ivec4 result;
  for (int k = 0; k < 4; k++) {
    int beyond = min(4 * layer + k, channels - 1) - firstChannels;
    result[k] = beyond < 0
      ? integers(first, cell + firstShift, layer)[k]
      : integers(second, cell + secondShift, beyond >> 2)[beyond & 3];
  }
  return result;
}
