// What shows through a map that is not opaque.

vec4 overChecks(vec3 colour, float opacity) {
  ivec2 check = ivec2(gl_FragCoord.xy) / 12;
  return vec4(mix(vec3(((check.x + check.y) & 1) == 0 ? 0.16 : 0.22), colour, opacity), 1.0);
}
