// Borrowing the caller's context: a known state for our work, and the caller's again after it.

import { range } from "../plane.js";

// As many as any of our shaders uses.
const TEXTURE_UNITS = range(10);
const BLOCK_POINTS = range(4);

/**
 * @template Result
 * @param {WebGL2RenderingContext} gl
 * @param {() => Result} work
 * @returns {Result}
 */
export function withOwnState(gl, work) {
  if (gl.isContextLost()) throw new Error("the WebGL2 context was lost");
  const restorers = [borrowSwitches, borrowPixelStore, borrowUnits, borrowBindings].map((borrow) =>
    borrow(gl),
  );
  try {
    return work();
  } finally {
    restorers.forEach((restore) => restore());
  }
}

/** @param {WebGL2RenderingContext} gl */
function borrowSwitches(gl) {
  const enabled = [
    gl.BLEND,
    gl.CULL_FACE,
    gl.DITHER,
    gl.RASTERIZER_DISCARD,
    gl.SCISSOR_TEST,
  ].filter((capability) => gl.isEnabled(capability));
  const [red, green, blue, alpha] = gl.getParameter(gl.COLOR_WRITEMASK);
  const [x, y, width, height] = gl.getParameter(gl.VIEWPORT);
  enabled.forEach((capability) => gl.disable(capability));
  gl.colorMask(true, true, true, true);
  return () => {
    enabled.forEach((capability) => gl.enable(capability));
    gl.colorMask(red, green, blue, alpha);
    gl.viewport(x, y, width, height);
  };
}

/** @param {WebGL2RenderingContext} gl */
function borrowPixelStore(gl) {
  const changed = [
    gl.UNPACK_FLIP_Y_WEBGL,
    gl.UNPACK_PREMULTIPLY_ALPHA_WEBGL,
    gl.UNPACK_ROW_LENGTH,
    gl.UNPACK_IMAGE_HEIGHT,
    gl.UNPACK_SKIP_PIXELS,
    gl.UNPACK_SKIP_ROWS,
    gl.UNPACK_SKIP_IMAGES,
    gl.PACK_ROW_LENGTH,
    gl.PACK_SKIP_PIXELS,
    gl.PACK_SKIP_ROWS,
  ]
    .map((name) => [name, gl.getParameter(name)])
    .filter(([, value]) => value);
  changed.forEach(([name]) => gl.pixelStorei(name, 0));
  return () => changed.forEach(([name, value]) => gl.pixelStorei(name, value));
}

/** @param {WebGL2RenderingContext} gl */
function borrowUnits(gl) {
  const active = gl.getParameter(gl.ACTIVE_TEXTURE);
  const units = TEXTURE_UNITS.map((unit) => {
    gl.activeTexture(gl.TEXTURE0 + unit);
    const bound = [gl.TEXTURE_BINDING_2D, gl.TEXTURE_BINDING_2D_ARRAY, gl.SAMPLER_BINDING].map(
      (n) => gl.getParameter(n),
    );
    gl.bindSampler(unit, null);
    return bound;
  });
  return () => {
    units.forEach(([texture, array, sampler], unit) => {
      gl.activeTexture(gl.TEXTURE0 + unit);
      gl.bindTexture(gl.TEXTURE_2D, texture);
      gl.bindTexture(gl.TEXTURE_2D_ARRAY, array);
      gl.bindSampler(unit, sampler);
    });
    gl.activeTexture(active);
  };
}

/** @param {WebGL2RenderingContext} gl */
function borrowBindings(gl) {
  const [program, vertices, drawn, read, pack, unpack, uniforms] = [
    gl.CURRENT_PROGRAM,
    gl.VERTEX_ARRAY_BINDING,
    gl.DRAW_FRAMEBUFFER_BINDING,
    gl.READ_FRAMEBUFFER_BINDING,
    gl.PIXEL_PACK_BUFFER_BINDING,
    gl.PIXEL_UNPACK_BUFFER_BINDING,
    gl.UNIFORM_BUFFER_BINDING,
  ].map((name) => gl.getParameter(name));
  const blocks = BLOCK_POINTS.map((point) =>
    [gl.UNIFORM_BUFFER_BINDING, gl.UNIFORM_BUFFER_START, gl.UNIFORM_BUFFER_SIZE].map((name) =>
      gl.getIndexedParameter(name, point),
    ),
  );
  gl.bindBuffer(gl.PIXEL_PACK_BUFFER, null);
  gl.bindBuffer(gl.PIXEL_UNPACK_BUFFER, null);
  return () => {
    blocks.forEach(([buffer, start, size], point) => {
      if (buffer && size) gl.bindBufferRange(gl.UNIFORM_BUFFER, point, buffer, start, size);
      else gl.bindBufferBase(gl.UNIFORM_BUFFER, point, buffer);
    });
    gl.bindBuffer(gl.UNIFORM_BUFFER, uniforms);
    gl.bindBuffer(gl.PIXEL_PACK_BUFFER, pack);
    gl.bindBuffer(gl.PIXEL_UNPACK_BUFFER, unpack);
    gl.bindFramebuffer(gl.DRAW_FRAMEBUFFER, drawn);
    gl.bindFramebuffer(gl.READ_FRAMEBUFFER, read);
    gl.bindVertexArray(vertices);
    gl.useProgram(program);
  };
}
