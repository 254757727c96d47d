#version 300 es
// One RGBA layer in [0, 1] for each map, with normals at unit length.

#include "layers.glsl"

uniform isampler2DArray source;
uniform float black;
uniform ivec4 layouts[4]; // a map's first channel, its number of channels, and 1 for normals

float channelAt(ivec2 cell, int channel) {
  return (floats(source, cell, channel >> 2)[channel & 3] - black) / (1.0 - black);
}

ivec4 layerAt(ivec2 cell, int layer) {
  ivec4 map = layouts[layer - firstLayer];
  vec3 rgb = vec3(channelAt(cell, map.x));
  if (map.y > 2) rgb.gb = vec2(channelAt(cell, map.x + 1), channelAt(cell, map.x + 2));
  if (map.z == 1) rgb = 0.5 + 0.5 * (rgb - 0.5) / max(length(rgb - 0.5), 1e-6);
  float alpha = (map.y & 1) == 0 ? channelAt(cell, map.x + map.y - 1) : 1.0;
  return floatBitsToInt(clamp(vec4(rgb, alpha), 0.0, 1.0));
}
