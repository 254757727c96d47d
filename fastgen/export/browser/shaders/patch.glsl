// Where a fragment lies. Interpolating this between vertices would be inexact enough to blur.

uniform vec4 corners;
uniform vec2 canvasSize, inset;

// With y down.
vec2 pixelOnCanvas() {
  return vec2(gl_FragCoord.x, canvasSize.y - gl_FragCoord.y);
}

// From (0, 0) at the top left of the patch's margin to (1, 1).
vec2 spotInPatch() {
  return mix(inset, 1.0 - inset, (pixelOnCanvas() - corners.xy) / (corners.zw - corners.xy));
}
