#version 300 es
// A patch of the plane on the page, as a strip of two triangles.

uniform vec4 corners; // left, top, right and bottom, in the canvas's pixels
uniform vec2 canvasSize;

void main() {
  vec2 pixel = mix(corners.xy, corners.zw, bvec2(gl_VertexID & 1, gl_VertexID >> 1));
  gl_Position = vec4((pixel / canvasSize * 2.0 - 1.0) * vec2(1.0, -1.0), 0.0, 1.0);
}
