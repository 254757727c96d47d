// Texture arrays of integers, four to a texel. Floats are stored as their bits, because WebGL2
// draws into integer textures without any extension.

import { range } from "../plane.js";

// The draw buffers that WebGL2 guarantees.
export const LAYERS_AT_ONCE = 4;

/** @typedef {Int8Array | Int16Array | Int32Array} Integers */

export class Storage {
  /**
   * @param {WebGL2RenderingContext} gl
   * @param {number} width
   * @param {number} height
   * @param {number} layers
   * @param {number} [bytes] of each integer
   */
  constructor(gl, width, height, layers, bytes = 4) {
    const side = gl.getParameter(gl.MAX_TEXTURE_SIZE);
    if (Math.max(width, height) > side || layers > gl.getParameter(gl.MAX_ARRAY_TEXTURE_LAYERS)) {
      throw new Error(`this device cannot hold a texture of ${width} x ${height} x ${layers}`);
    }
    this.gl = gl;
    this.layers = layers;
    this.texture = gl.createTexture();
    /** @type {Map<string, WebGLFramebuffer>} */
    this.framebuffers = new Map();
    const format = [gl.RGBA8I, gl.RGBA16I, gl.RGBA32I][Math.log2(bytes)];
    gl.bindTexture(gl.TEXTURE_2D_ARRAY, this.texture);
    gl.texStorage3D(gl.TEXTURE_2D_ARRAY, 1, format, width, height, layers);
    gl.texParameteri(gl.TEXTURE_2D_ARRAY, gl.TEXTURE_MIN_FILTER, gl.NEAREST);
    gl.texParameteri(gl.TEXTURE_2D_ARRAY, gl.TEXTURE_MAG_FILTER, gl.NEAREST);
  }

  /**
   * Fills the first `width` x `height` texels of each layer.
   * @param {Integers} values
   * @param {number} width
   * @param {number} height
   */
  upload(values, width, height) {
    const { gl, layers } = this;
    const target = gl.TEXTURE_2D_ARRAY;
    const type = [gl.BYTE, gl.SHORT, gl.INT][Math.log2(values.BYTES_PER_ELEMENT)];
    gl.bindTexture(target, this.texture);
    gl.texSubImage3D(target, 0, 0, 0, 0, width, height, layers, gl.RGBA_INTEGER, type, values);
  }

  /**
   * The first `width` x `height` texels of one layer.
   * @param {number} layer
   * @param {number} width
   * @param {number} height
   */
  read(layer, width, height) {
    const gl = this.gl;
    const values = new Int32Array(4 * width * height);
    this.bind(layer, 0, 1);
    gl.readPixels(0, 0, width, height, gl.RGBA_INTEGER, gl.INT, values);
    if (gl.isContextLost()) throw new Error("the WebGL2 context was lost");
    return values;
  }

  /**
   * A shader's outputs from `start` up to `end` go to the layers of those numbers plus `first`.
   * @param {number} first
   * @param {number} start
   * @param {number} end
   */
  bind(first, start, end) {
    const [gl, key] = [this.gl, `${first} ${start} ${end}`];
    const known = this.framebuffers.get(key);
    const framebuffer = known ?? gl.createFramebuffer();
    gl.bindFramebuffer(gl.FRAMEBUFFER, framebuffer);
    if (known) return;
    const buffers = range(end).map((n) => (n < start ? gl.NONE : gl.COLOR_ATTACHMENT0 + n));
    for (const n of range(end - start, start)) {
      gl.framebufferTextureLayer(gl.FRAMEBUFFER, buffers[n], this.texture, 0, first + n);
    }
    gl.drawBuffers(buffers);
    this.framebuffers.set(key, framebuffer);
  }

  dispose() {
    this.framebuffers.forEach((framebuffer) => this.gl.deleteFramebuffer(framebuffer));
    this.gl.deleteTexture(this.texture);
  }
}

/**
 * How many layers this device draws in one go. Older iPhones allow 256 bits a pixel, and so two.
 * @param {WebGL2RenderingContext} gl
 */
export function mostTargets(gl) {
  const probe = new Storage(gl, 1, 1, LAYERS_AT_ONCE);
  const most = [LAYERS_AT_ONCE, 2].find((count) => {
    probe.bind(0, 0, count);
    return gl.checkFramebufferStatus(gl.FRAMEBUFFER) === gl.FRAMEBUFFER_COMPLETE;
  });
  probe.dispose();
  return most ?? 1;
}
