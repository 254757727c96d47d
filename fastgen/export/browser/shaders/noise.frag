#version 300 es
// Uniform noise, or impulses in the channels that have a rarity. Axes: the coordinate.

#include "layers.glsl"
#include "hash.glsl"

uniform uint key;
uniform ivec4 rarities[4];

ivec4 layerAt(ivec2 cell, int layer) {
  ivec4 bytes = hashedBytes(key, uvec2(ofColumn(cell).x, ofRow(cell).x), layer);
  ivec4 rarity = rarities[layer - firstLayer];
  vec4 strikes = vec4(greaterThanEqual(bytes, 256 - 256 / max(rarity, 1)));
  vec4 impulses = strikes * sqrt(vec4(rarity) / 3.0);
  return floatBitsToInt(mix(unitRange(bytes), impulses, greaterThan(rarity, ivec4(0))));
}
