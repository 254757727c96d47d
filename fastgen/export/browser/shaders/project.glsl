// A neighbourhood of 5 x 5 descriptors, projected to a code of 32 whole numbers. Floats are only
// the quick way: every sum is a whole number below 2**24, and so exact.

// Each block holds eight components of the basis.
#define BLOCKS 4
#include "blocks.glsl"

uniform isampler2DArray descriptors;
uniform float codeScale;

// The texel that lies `away` from the neighbourhood's middle.
int placeAround(ivec2 away);

// Sixteen signed bytes, a word to each column.
mat4 unpacked(ivec4 words) {
  const ivec4 SHIFTS = ivec4(24, 16, 8, 0);
  return mat4(
    vec4((words.xxxx << SHIFTS) >> 24), vec4((words.yyyy << SHIFTS) >> 24),
    vec4((words.zzzz << SHIFTS) >> 24), vec4((words.wwww << SHIFTS) >> 24));
}

vec4 rounded(vec4 sums) {
  return clamp(roundEven(sums * codeScale), -127.0, 127.0);
}

void project(out mat4 low, out mat4 high) {
  low = high = mat4(0.0);
  for (int n = 0; n < 25; n++) {
    mat4 descriptor = unpacked(entry(descriptors, placeAround(ivec2(n % 5, n / 5) - 2)));
    for (int word = 0; word < 4; word++) {
      int at = 32 * n + 8 * word;
      vec4 part = descriptor[word];
      low += mat4(
        MATRIX(block0, at) * part, MATRIX(block0, at + 4) * part,
        MATRIX(block1, at) * part, MATRIX(block1, at + 4) * part);
      high += mat4(
        MATRIX(block2, at) * part, MATRIX(block2, at + 4) * part,
        MATRIX(block3, at) * part, MATRIX(block3, at + 4) * part);
    }
  }
  low = mat4(rounded(low[0]), rounded(low[1]), rounded(low[2]), rounded(low[3]));
  high = mat4(rounded(high[0]), rounded(high[1]), rounded(high[2]), rounded(high[3]));
}
