#version 300 es
// One map into an ordinary texture, from `corner` on.

#include "common.glsl"
#include "srgb.glsl"

uniform isampler2DArray source;
uniform int layer;
uniform ivec2 corner;
uniform bool srgb; // such a target encodes what it is given
out vec4 pixel;

void main() {
  pixel = floats(source, ivec2(gl_FragCoord.xy) - corner, layer);
  if (srgb) pixel.rgb = toLight(pixel.rgb);
}
