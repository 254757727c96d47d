#version 300 es
// One map of a patch, as it is.

precision highp float;

#include "backdrop.glsl"
#include "patch.glsl"

uniform sampler2D map;
uniform bool hasOpacity; // only the colour's fourth channel is that
out vec4 shown;

void main() {
  vec4 value = texture(map, spotInPatch());
  shown = overChecks(value.rgb, hasOpacity ? value.a : 1.0);
}
