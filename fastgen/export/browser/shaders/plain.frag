#version 300 es
// One map of a patch, as it is.

precision highp float;

#include "backdrop.glsl"
#include "patch.glsl"

uniform sampler2D map;
out vec4 shown;

void main() {
  vec4 value = texture(map, spotInPatch());
  shown = overChecks(value.rgb, value.a);
}
