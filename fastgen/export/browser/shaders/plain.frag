#version 300 es
// One map of a patch, as it is.

precision highp float;

#include "backdrop.glsl"

uniform sampler2D map;
in vec2 spot;
out vec4 shown;

void main() {
  vec4 value = texture(map, spot);
  shown = overChecks(value.rgb, value.a);
}
