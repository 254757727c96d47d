#version 300 es
// Up to 16 channels of a convolution, over up to 60 of its taps.

#include "common.glsl"

const int RELU = 1, LEAKY = 2, TANH = 3;

struct Tap {
  ivec4 offset; // x, y and layer
  mat4 weights[4];
};

layout(std140) uniform Weights0 {
  vec4 bias[4];
  Tap taps[60];
};

uniform isampler2DArray source, partialSums;
uniform ivec2 shift;
uniform int firstLayer, tapCount, activation;
uniform bool continues;
layout(location = 0) out ivec4 results[LAYERS];

ivec4 finished(vec4 sum, int index) {
  sum += continues ? floats(partialSums, ivec2(gl_FragCoord.xy), firstLayer + index) : bias[index];
  if (activation == RELU) sum = max(sum, 0.0);
  if (activation == LEAKY) sum = max(sum, 0.2 * sum);
  if (activation == TANH) sum = tanh(clamp(sum, -10.0, 10.0)); // some GPUs overflow beyond
  return floatBitsToInt(sum);
}

void main() {
  ivec2 corner = ivec2(gl_FragCoord.xy) + shift;
  // The compiler drops the sums that are not drawn.
  vec4 a = vec4(0.0), b = a, c = a, d = a;
  for (int tap = 0; tap < tapCount; tap++) {
    ivec4 offset = taps[tap].offset;
    vec4 inputs = floats(source, corner + offset.xy, offset.z);
    a += taps[tap].weights[0] * inputs;
    b += taps[tap].weights[1] * inputs;
    c += taps[tap].weights[2] * inputs;
    d += taps[tap].weights[3] * inputs;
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
