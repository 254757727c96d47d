#version 300 es
// Up to 16 channels of a convolution, over up to 60 of its taps. The block holds four vectors of
// biases, and then for each tap its offset (x, y, layer) and four matrices.

#define BLOCKS 1
#include "common.glsl"
#include "blocks.glsl"

const int RELU = 1, LEAKY = 2, TANH = 3, HARDSWISH = 4;

uniform isampler2DArray source, partialSums;
uniform ivec2 shift;
uniform int firstLayer, tapCount, activation;
uniform bool continues;
layout(location = 0) out ivec4 results[LAYERS];

ivec4 finished(vec4 sum, int index) {
  ivec2 cell = ivec2(gl_FragCoord.xy);
  sum += continues ? floats(partialSums, cell, firstLayer + index) : VECTOR(block0, index);
  if (activation == RELU) sum = max(sum, 0.0);
  if (activation == LEAKY) sum = max(sum, 0.2 * sum);
  if (activation == TANH) sum = tanh(clamp(sum, -10.0, 10.0)); // some GPUs overflow beyond
  if (activation == HARDSWISH) sum *= clamp(sum / 6.0 + 0.5, 0.0, 1.0);
  return floatBitsToInt(sum);
}

void main() {
  ivec2 corner = ivec2(gl_FragCoord.xy) + shift;
  vec4 a = vec4(0.0), b = a, c = a, d = a;
  for (int tap = 4; tap < 4 + 17 * tapCount; tap += 17) {
    ivec4 offset = ivec4(VECTOR(block0, tap));
    vec4 inputs = floats(source, corner + offset.xy, offset.z);
    a += MATRIX(block0, tap + 1) * inputs;
#if LAYERS > 1
    b += MATRIX(block0, tap + 5) * inputs;
#endif
#if LAYERS > 2
    c += MATRIX(block0, tap + 9) * inputs;
#endif
#if LAYERS > 3
    d += MATRIX(block0, tap + 13) * inputs;
#endif
  }
  results[0] = finished(a, 0);
#if LAYERS > 1
  results[1] = finished(b, 1);
#endif
#if LAYERS > 2
  results[2] = finished(c, 2);
#endif
#if LAYERS > 3
  results[3] = finished(d, 3);
#endif
}
