// The plane in patches, each drawn when it first comes into view and kept for a while.

import { modulo } from "../runtime/plane.js";
import { SMALLEST_CHUNK } from "../runtime/texture.js";

/** @import { Texture } from "../runtime/texture.js" */
/** @typedef {{seed: number, tile: number[] | false}} PlaneChoice */
/** @typedef {{shownAt: number, start: number, length: number}} Span */
/** @typedef {{texture: Texture, plane: PlaneChoice, x: Span, y: Span, key: string}} Patch */

// Over all maps of all patches. With mipmaps, it takes 340 MB.
export const KEPT_TEXELS = 2 ** 26;
const MIPMAPS = 3;
// Each patch holds a little of its neighbours, or filtering would show its edge.
export const MARGIN = 2 ** (MIPMAPS - 1);

/**
 * The patches along one axis that cover the pixels `from` to `to`. A tile is drawn only once, and
 * its patches are shown again in each repeat.
 * @param {number} from
 * @param {number} to
 * @param {number} side
 * @param {number} period 0 for an endless axis
 */
function spansOver(from, to, side, period) {
  const repeat = period ? period * Math.max(Math.floor(side / period), 1) : side;
  /** @type {Span[]} */
  const spans = [];
  for (let at = Math.floor(from); at < to;) {
    const inRepeat = side * Math.floor(modulo(at, repeat) / side);
    const shownAt = at - modulo(at, repeat) + inRepeat;
    const length = Math.min(side, repeat - inRepeat);
    spans.push({ shownAt, start: period ? inRepeat : shownAt, length });
    at = shownAt + length;
  }
  return spans;
}

/**
 * @param {number} number of the model, to tell its patches from another's
 * @param {Texture} texture
 * @param {PlaneChoice} plane
 * @param {DOMRect} area of the plane
 * @returns {Patch[]} those nearest to the middle first
 */
export function patchesOver(number, texture, plane, area) {
  const [width, height] = plane.tile || [0, 0];
  const side = Math.min(texture.chunk, Math.max(texture.chunk, SMALLEST_CHUNK) - 2 * MARGIN);
  const patches = spansOver(area.top, area.bottom, side, height).flatMap((y) =>
    spansOver(area.left, area.right, side, width).map((x) => {
      const key = [number, plane.seed, width, height, x.start, y.start].join();
      return { texture, plane, x, y, key };
    }),
  );
  /** @param {Patch} patch */
  const distance = ({ x, y }) =>
    Math.hypot(
      x.shownAt + x.length / 2 - (area.x + area.width / 2),
      y.shownAt + y.length / 2 - (area.y + area.height / 2),
    );
  return patches.sort((a, b) => distance(a) - distance(b));
}

export class PatchCache {
  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.gl = gl;
    /**
     * The least recently used first.
     * @type {Map<string, {maps: WebGLTexture[], texels: number}>}
     */
    this.kept = new Map();
    this.texels = 0;
  }

  /**
   * A texture for each map, if the patch has been drawn.
   * @param {Patch} patch
   */
  get({ key }) {
    const found = this.kept.get(key);
    if (found && this.kept.delete(key)) this.kept.set(key, found);
    return found?.maps;
  }

  /** @param {Patch} patch */
  draw({ texture, plane, x, y, key }) {
    const gl = this.gl;
    const [width, height] = [x, y].map(({ length }) => length + 2 * MARGIN);
    const maps = texture.maps.map(() => {
      const map = gl.createTexture();
      gl.bindTexture(gl.TEXTURE_2D, map);
      gl.texStorage2D(gl.TEXTURE_2D, MIPMAPS, gl.RGBA8, width, height);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR_MIPMAP_LINEAR);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_S, gl.CLAMP_TO_EDGE);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_T, gl.CLAMP_TO_EDGE);
      return map;
    });
    const targets = Object.fromEntries(texture.maps.map(({ name }, index) => [name, maps[index]]));
    texture.draw(targets, width, height, {
      ...plane,
      origin: [x.start - MARGIN, y.start - MARGIN],
    });
    for (const map of maps) {
      gl.bindTexture(gl.TEXTURE_2D, map);
      gl.generateMipmap(gl.TEXTURE_2D);
    }
    const texels = width * height * maps.length;
    this.kept.set(key, { maps, texels });
    this.texels += texels;
  }

  /**
   * Forgets the oldest patches, but none that is in view.
   * @param {Set<string>} inView
   */
  trim(inView) {
    for (const [key, { maps, texels }] of this.kept) {
      if (this.texels <= KEPT_TEXELS) return;
      if (inView.has(key)) continue;
      maps.forEach((map) => this.gl.deleteTexture(map));
      this.kept.delete(key);
      this.texels -= texels;
    }
  }
}
