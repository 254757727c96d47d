#version 300 es
// Noise that is constant over each lattice cell. Axes: the fractions of the two phases, then the
// two numbers that identify their whole cells, modulo `repeats`.

#include "layers.glsl"
#include "hash.glsl"

const int OWNER_BIAS = 1 << 24;

uniform isampler2DArray owners;
uniform ivec4 identify;
uniform uvec2 repeats; // 0 stands for 2**32
uniform uint key;

uvec2 reduced(uvec2 numbers) {
  return numbers - repeats * (numbers / max(repeats, 1u));
}

ivec4 layerAt(ivec2 cell, int layer) {
  uvec4 column = uvec4(ofColumn(cell)), row = uvec4(ofRow(cell));
  // Among the 64 x 64 owners of each of 2 x 2 cells, by phases of 15 bits.
  ivec2 inside = ivec2(((column.xy >> 17) + (row.xy >> 17)) >> 9);
  ivec2 owner = entry(owners, (inside.y & 63) * 64 + (inside.x & 63)).xy + (inside >> 6);
  ivec2 further = identify.xz * owner.x + identify.yw * owner.y + OWNER_BIAS;
  uvec2 numbers = reduced(reduced(column.zw + row.zw) + uvec2(further));
  return floatBitsToInt(unitRange(hashedBytes(key, numbers, 0)));
}
