// Computing with fragment shaders: each draw fills some layers of a window of cells.

import { SHADERS } from "../../linked.js";
import { Pool } from "./pool.js";
import { ShaderProgram } from "./program.js";
import { LAYERS_AT_ONCE, mostTargets, Storage } from "./storage.js";

/** @import { Rect } from "../plane.js" */
/** @import { Uniform } from "./program.js" */
/** @import { Integers } from "./storage.js" */
/** @typedef {{rect: Rect, storage: Storage, texture: WebGLTexture}} Cells */
/** @typedef {Record<string, Uniform>} Uniforms */

// The side of a texture that WebGL2 guarantees. `entry` in common.glsl knows it too.
export const TABLE_SIDE = 2048;
const BLOCK_VECTORS = 1024;

/**
 * Chromium falls back on it where there is no GPU.
 * @param {WebGL2RenderingContext} gl
 */
function isSwiftShader(gl) {
  const masked = gl.getParameter(gl.RENDERER) === "WebKit WebGL";
  const info = masked ? gl.getExtension("WEBGL_debug_renderer_info") : null;
  return /SwiftShader/.test(gl.getParameter(info?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER));
}

/** @param {number} channels */
export function layersOf(channels) {
  return Math.ceil(channels / 4);
}

export class Gpu {
  /**
   * @param {WebGL2RenderingContext} gl
   * @param {Map<string, ShaderProgram>} programs those compiled so far
   */
  constructor(gl, programs) {
    this.gl = gl;
    this.software = isSwiftShader(gl);
    this.targets = mostTargets(gl);
    this.pool = new Pool(gl);
    this.vertices = gl.createVertexArray();
    this.framebuffer = gl.createFramebuffer();
    this.programs = programs;
    /** @type {(() => void)[]} */
    this.disposals = [];
  }

  /**
   * Runs a shader for each cell of `rect`. The result lasts until it is released or recycled.
   * @param {string} shader
   * @param {Rect} rect
   * @param {number} layers
   * @param {Uniforms | ((firstLayer: number) => Uniforms)} uniforms
   * @param {Storage} [storage]
   * @returns {Cells}
   */
  compute(shader, rect, layers, uniforms, storage) {
    storage ??= this.pool.take(rect.width, rect.height, layers);
    this.gl.viewport(0, 0, rect.width, rect.height);
    for (let firstLayer = 0; firstLayer < layers; firstLayer += LAYERS_AT_ONCE) {
      const values = typeof uniforms === "function" ? uniforms(firstLayer) : uniforms;
      const outputs = Math.min(storage.layers - firstLayer, LAYERS_AT_ONCE);
      for (let start = 0; start < outputs; start += this.targets) {
        storage.bind(firstLayer, start, Math.min(start + this.targets, outputs));
        this.draw(shader, outputs, { ...values, firstLayer });
      }
    }
    return { rect, storage, texture: storage.texture };
  }

  /**
   * Fills the viewport of the bound framebuffer.
   * @param {string} shader
   * @param {number} outputs
   * @param {Uniforms} uniforms
   */
  draw(shader, outputs, uniforms) {
    const gl = this.gl;
    const key = `${shader} ${outputs}`;
    let program = this.programs.get(key);
    if (!program) {
      const macros = [`LAYERS ${outputs}`, ...(this.software ? ["BLOCKS_IN_TEXTURES"] : [])];
      const defines = macros.map((macro) => `\n#define ${macro}`).join("");
      const source = SHADERS[`${shader}.frag`].replace(/$/m, defines);
      program = new ShaderProgram(gl, SHADERS["cover.vert"], source);
      this.checkFramebuffer("this device cannot draw into textures of integers");
      this.programs.set(key, program);
    }
    program.use(uniforms);
    gl.bindVertexArray(this.vertices);
    gl.drawArrays(gl.TRIANGLES, 0, 3);
  }

  /** @param {string} complaint */
  checkFramebuffer(complaint) {
    const gl = this.gl;
    if (gl.checkFramebufferStatus(gl.FRAMEBUFFER) !== gl.FRAMEBUFFER_COMPLETE) {
      throw new Error(complaint);
    }
  }

  /** @param {Cells[]} finished */
  release(...finished) {
    finished.forEach(({ storage }) => this.pool.release(storage));
  }

  /**
   * Four integers for each cell, in reading order, for the present chunk.
   * @param {Int32Array} values
   * @param {number} width
   * @param {number} height
   */
  grid(values, width, height) {
    const storage = this.pool.take(width, height, 1);
    storage.upload(values, width, height);
    return storage.texture;
  }

  /**
   * Up to four integers for each column and each row, modulo 2**32. This is how far coordinates
   * and tiles reach the shaders, which read them with `ofColumn` and `ofRow`.
   * @param {number[][]} columns
   * @param {number[][]} rows
   */
  axes(columns, rows) {
    const width = Math.max(columns.length, rows.length);
    const values = new Int32Array(8 * width);
    columns.forEach((entry, index) => values.set(entry, 4 * index));
    rows.forEach((entry, index) => values.set(entry, 4 * (width + index)));
    return this.grid(values, width, 2);
  }

  /**
   * Storage that lasts until `dispose`.
   * @param {number} width
   * @param {number} height
   * @param {number} layers
   * @param {number} [bytes]
   */
  lasting(width, height, layers, bytes) {
    const storage = new Storage(this.gl, width, height, layers, bytes);
    this.disposals.push(() => storage.dispose());
    return storage;
  }

  /**
   * A list of any length, read with `entry`. Each item is padded to a whole number of texels.
   * @param {Integers} values
   * @param {number} channels of each item
   */
  table(values, channels) {
    const [items, stride] = [values.length / channels, 4 * layersOf(channels)];
    const rows = Math.ceil((items * stride) / 4 / TABLE_SIDE);
    const [height, layers] = [Math.min(rows, TABLE_SIDE), Math.ceil(rows / TABLE_SIDE)];
    const bytes = values.BYTES_PER_ELEMENT;
    const storage = this.lasting(TABLE_SIDE, height, layers, bytes);
    const Type = [Int8Array, Int16Array, Int32Array][Math.log2(bytes)];
    const padded = new Type(4 * TABLE_SIDE * height * layers);
    for (let item = 0; item < items; item++) {
      for (let channel = 0; channel < channels; channel++) {
        padded[item * stride + channel] = values[item * channels + channel];
      }
    }
    storage.upload(padded, TABLE_SIDE, height);
    return storage.texture;
  }

  /**
   * A block of blocks.glsl, which lasts until `dispose`. A GPU is made to read uniform blocks;
   * SwiftShader reads textures several times as quickly.
   * @param {Float32Array} values at most 4096
   * @returns {WebGLBuffer | WebGLTexture}
   */
  block(values) {
    const gl = this.gl;
    const whole = new Float32Array(4 * BLOCK_VECTORS);
    whole.set(values);
    if (this.software) {
      const texture = gl.createTexture();
      gl.bindTexture(gl.TEXTURE_2D, texture);
      gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA32F, BLOCK_VECTORS, 1, 0, gl.RGBA, gl.FLOAT, whole);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.NEAREST);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, gl.NEAREST);
      this.disposals.push(() => gl.deleteTexture(texture));
      return texture;
    }
    const buffer = gl.createBuffer();
    gl.bindBuffer(gl.UNIFORM_BUFFER, buffer);
    gl.bufferData(gl.UNIFORM_BUFFER, whole, gl.STATIC_DRAW);
    this.disposals.push(() => gl.deleteBuffer(buffer));
    return buffer;
  }

  /**
   * For the next draw. Returns any uniforms that it needs to find them.
   * @param {(WebGLBuffer | WebGLTexture)[]} blocks
   * @returns {Uniforms}
   */
  bindBlocks(...blocks) {
    if (this.software) {
      return Object.fromEntries(blocks.map((block, point) => [`block${point}`, block]));
    }
    blocks.forEach((block, point) => this.gl.bindBufferBase(this.gl.UNIFORM_BUFFER, point, block));
    return {};
  }

  dispose() {
    const gl = this.gl;
    this.pool.recycle(0);
    this.disposals.forEach((dispose) => dispose());
    this.programs.forEach(({ program }) => gl.deleteProgram(program));
    this.programs.clear();
    gl.deleteVertexArray(this.vertices);
    gl.deleteFramebuffer(this.framebuffer);
  }
}
