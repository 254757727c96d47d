#version 300 es
// The code of each texel of the exemplar, as 32 bytes in two layers. Drawn once for each level.

#include "common.glsl"
#include "exemplar.glsl"
#include "project.glsl"

uniform int spacing;
layout(location = 0) out ivec4 results[2];

int placeAround(ivec2 away) {
  int texel = int(gl_FragCoord.y) * 2048 + int(gl_FragCoord.x);
  return continued(ivec2(texel % workingSize.x, texel / workingSize.x) + away * spacing, workingSize);
}

ivec4 asWords(mat4 code) {
  mat4 bytes = transpose(code);
  return (ivec4(bytes[0]) & 255) | (ivec4(bytes[1]) & 255) << 8 | (ivec4(bytes[2]) & 255) << 16 |
    ivec4(bytes[3]) << 24;
}

void main() {
  mat4 low, high;
  project(low, high);
  results[0] = asWords(low);
  results[1] = asWords(high);
}
