// A model at work in one WebGL2 context.

import { unpackArrays } from "./arrays.js";
import { Gpu } from "./gpu/gpu.js";
import { withOwnState } from "./gpu/state.js";
import { Mosaic } from "./mosaic/mosaic.js";
import { Network } from "./network/network.js";
import { componentsOf } from "./pixels.js";
import { checkedView, MAX_SIDE, wholePair } from "./view.js";

/** @import { MapInfo, Model } from "../linked.js" */
/** @import { Cells } from "./gpu/gpu.js" */
/** @import { Plane, Rect } from "./plane.js" */
/** @import { ViewOptions } from "./view.js" */

// Larger chunks spend less on margins, and take longer before anything shows.
export const SMALLEST_CHUNK = 512;
const MAX_FLOATS = 2 ** 28;

/** Lets the page answer its user. A timer would be slowed down in a hidden tab. */
function nextTask() {
  const { port1, port2 } = new MessageChannel();
  port2.postMessage(null);
  return new Promise((resolve) => (port1.onmessage = resolve)).finally(() => port1.close());
}

export class Texture {
  /** @type {Gpu} */
  #gpu;
  /** @type {Network | Mosaic | null} */
  #renderer;

  /**
   * @param {WebGL2RenderingContext} gl
   * @param {Model} model
   * @param {Gpu["programs"]} [programs] for the models of one context to share
   */
  static async open(gl, model, programs = new Map()) {
    if (typeof gl?.texStorage3D !== "function") {
      throw new TypeError("a texture needs a WebGL2 context");
    }
    const arrays = await unpackArrays(model.arrays);
    return withOwnState(gl, () => {
      const gpu = new Gpu(gl, programs);
      const renderer = model.mosaic
        ? new Mosaic(gpu, model, model.mosaic, arrays)
        : new Network(gpu, model, arrays);
      return new Texture(model, gpu, renderer);
    });
  }

  /**
   * @param {Model} model
   * @param {Gpu} gpu
   * @param {Network | Mosaic} renderer
   */
  constructor(model, gpu, renderer) {
    this.name = model.name;
    /** @type {MapInfo[]} */
    this.maps = structuredClone(model.maps);
    /** The side, in pixels, of the smallest square that is worth its margins. */
    this.chunk = renderer.chunk;
    this.#gpu = gpu;
    this.#renderer = renderer;
  }

  /**
   * Draws into the caller's textures, with the picture's top row first. Nothing is read back, and
   * the context's state is left as it was.
   * @param {Record<string, WebGLTexture>} targets allocated 2D textures, by the names of maps
   * @param {number} width
   * @param {number} height
   * @param {ViewOptions & {at?: number[]}} [options] `at` is the first texel (x, y) to draw
   */
  draw(targets, width, height, { at = [0, 0], ...options } = {}) {
    const { rect, plane } = checkedView(width, height, options);
    const [left, top] = wholePair("at", at, 0, MAX_SIDE);
    const names = this.maps.map(({ name }) => name);
    const unknown = Object.keys(targets).find((name) => !names.includes(name));
    if (unknown) throw new RangeError(`there is no map ${unknown}, only ${names.join(", ")}`);
    for (const chunk of this.#chunks(rect)) {
      const [x, y] = chunk.within(rect);
      this.#withPixels(chunk, plane, (pixels) => {
        for (const [name, target] of Object.entries(targets)) {
          this.#copy(pixels, names.indexOf(name), target, [left + x, top + y]);
        }
      });
    }
  }

  /**
   * All maps' channels as floats (C, H, W) in [0, 1], like Python's `Texture.sample`.
   * @param {number} [width]
   * @param {number} [height]
   * @param {ViewOptions & {signal?: AbortSignal}} [options]
   */
  async sample(width = 512, height = width, { signal, ...options } = {}) {
    const { rect, plane } = checkedView(width, height, options);
    const count = width * height * this.maps.reduce((sum, { channels }) => sum + channels, 0);
    if (count > MAX_FLOATS) {
      throw new RangeError(`${width} x ${height} is over the limit of ${MAX_FLOATS} floats`);
    }
    const picture = new Float32Array(count);
    for (const chunk of this.#chunks(rect)) {
      await nextTask();
      signal?.throwIfAborted();
      this.#withPixels(chunk, plane, (pixels) => this.#read(pixels, picture, rect));
    }
    return picture;
  }

  /** Frees all that it holds on the GPU. */
  dispose() {
    this.#gpu.dispose();
    this.#renderer = null;
  }

  /** @param {Rect} rect */
  #chunks(rect) {
    return rect.split(Math.max(this.chunk, SMALLEST_CHUNK));
  }

  /**
   * @param {Rect} chunk
   * @param {Plane} plane
   * @param {(pixels: Cells) => void} use
   */
  #withPixels(chunk, plane, use) {
    const renderer = this.#renderer;
    if (!renderer) throw new Error("the texture has been disposed of");
    withOwnState(this.#gpu.gl, () => {
      try {
        use(renderer.draw(chunk, plane));
      } finally {
        this.#gpu.pool.recycle();
      }
    });
  }

  /**
   * @param {Cells} pixels
   * @param {number} layer
   * @param {WebGLTexture} target
   * @param {number[]} corner
   */
  #copy({ rect, texture }, layer, target, corner) {
    const gpu = this.#gpu;
    const gl = gpu.gl;
    const [framebuffer, attachment] = [gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0];
    gl.bindFramebuffer(framebuffer, gpu.framebuffer);
    gl.framebufferTexture2D(framebuffer, attachment, gl.TEXTURE_2D, target, 0);
    gpu.checkFramebuffer(`the target for ${this.maps[layer].name} is no texture to draw into`);
    const encoding = gl.FRAMEBUFFER_ATTACHMENT_COLOR_ENCODING;
    const srgb =
      gl.getFramebufferAttachmentParameter(framebuffer, attachment, encoding) === gl.SRGB;
    gl.viewport(corner[0], corner[1], rect.width, rect.height);
    gpu.draw("copy", 1, { source: texture, layer, corner, srgb });
    gl.framebufferTexture2D(framebuffer, attachment, gl.TEXTURE_2D, null, 0);
  }

  /**
   * @param {Cells} pixels
   * @param {Float32Array} picture (C, H, W)
   * @param {Rect} whole the window of `picture`
   */
  #read({ rect, storage }, picture, whole) {
    const [left, top] = rect.within(whole);
    let channel = 0;
    this.maps.forEach((map, layer) => {
      const texels = new Float32Array(storage.read(layer, rect.width, rect.height).buffer);
      for (const component of componentsOf(map)) {
        for (let y = 0; y < rect.height; y++) {
          const start = (channel * whole.height + top + y) * whole.width + left;
          for (let x = 0; x < rect.width; x++) {
            picture[start + x] = texels[4 * (y * rect.width + x) + component];
          }
        }
        channel++;
      }
    });
  }
}
