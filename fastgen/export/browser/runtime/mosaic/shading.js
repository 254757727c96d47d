// Letting shades fade across seams, as in fastgen/draw/mosaic/shading.py.

import { layersOf } from "../gpu/gpu.js";
import { boxSums } from "./exemplar.js";

/** @import { MosaicSpec } from "../../linked.js" */
/** @import { Arrays } from "../arrays.js" */
/** @import { Cells, Gpu } from "../gpu/gpu.js" */

// gather.frag knows it too.
const WHITE_SHADE = 4096;

export class Shading {
  /**
   * @param {Gpu} gpu
   * @param {MosaicSpec} spec
   * @param {Arrays[string]} pixels (H, W, C)
   */
  constructor(gpu, spec, pixels) {
    const [radius, channels] = [spec.feather, pixels.shape[2]];
    /** @param {Int32Array} values */
    const blurred = (values) =>
      boxSums(spec, values, radius).map((sum) => Math.floor(sum / (2 * radius + 1) ** 2));
    const means = cellMeans(spec, pixels);
    this.gpu = gpu;
    this.radius = radius;
    this.layers = layersOf(channels);
    this.means = gpu.table(new Int16Array(means), channels);
    this.smooth = gpu.table(new Int16Array(blurred(blurred(means))), channels);
  }

  /**
   * The mosaic of the cells' means, blurred. It is smaller by twice the radius on each side.
   * @param {Cells} cells
   */
  blur(cells) {
    const { gpu, radius, layers, means } = this;
    let shades = gpu.compute("shades", cells.rect, layers, { cells: cells.texture, means, layers });
    for (let pass = 0; pass < 2; pass++) {
      const source = shades.texture;
      shades = gpu.compute("blur", shades.rect.grown(-radius), layers, { source, radius });
    }
    return shades;
  }
}

/**
 * The mean (h, w, C) of each texel's pixels, from 0 to WHITE_SHADE.
 * @param {MosaicSpec} spec
 * @param {Arrays[string]} pixels
 */
function cellMeans({ working_level: level, working_size: [columns, rows] }, { values, shape }) {
  const [height, width, channels] = shape;
  const white = 256 ** values.BYTES_PER_ELEMENT - 1;
  const sums = new Float64Array(columns * rows * channels);
  const counts = new Int32Array(columns * rows);
  for (let y = 0, read = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const texel = (y >> level) * columns + (x >> level);
      counts[texel]++;
      for (let k = 0; k < channels; k++) sums[texel * channels + k] += values[read++];
    }
  }
  return new Int32Array(
    sums.map((sum, k) => (sum * WHITE_SHADE) / (counts[Math.floor(k / channels)] * white)),
  );
}
