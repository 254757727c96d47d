// Each texel's code: its neighbourhood of 5 x 5 descriptors, projected to 32 signed bytes. They are
// several times the size of the rest of a mosaic, so they are worked out when it is opened.

import { TABLE_SIDE } from "../gpu/gpu.js";
import { range, Rect, roundToEven } from "../plane.js";
import { continued } from "./exemplar.js";

/** @import { MosaicSpec } from "../../linked.js" */
/** @import { Numbers } from "../arrays.js" */
/** @import { Gpu, Uniforms } from "../gpu/gpu.js" */

const [CHANNELS, COMPONENTS, TERMS] = [16, 32, 400];
const BASIS_BLOCKS = 4;
// Sums have 24 bits, so a double holds two of them.
const SECOND_SUM = 2 ** 26;

/**
 * The blocks of project.glsl: eight components each, as two matrices for each four rows.
 * @param {Gpu} gpu
 * @param {Numbers} basis (400, 32)
 */
export function basisBlocks(gpu, basis) {
  return range(BASIS_BLOCKS).map((part) =>
    gpu.block(
      Float32Array.from({ length: basis.length / BASIS_BLOCKS }, (_, n) => {
        const [four, matrix, column, row] = [n >> 5, (n >> 4) & 1, (n >> 2) & 3, n & 3];
        return basis[(4 * four + column) * COMPONENTS + 8 * part + 4 * matrix + row];
      }),
    ),
  );
}

/** Two layers, each a table of half the codes' components. */
export class Codes {
  /**
   * @param {Gpu} gpu
   * @param {MosaicSpec} mosaic
   * @param {number} spacing of the neighbours, in places
   */
  constructor(gpu, mosaic, spacing) {
    const [width, height] = mosaic.working_size;
    this.gpu = gpu;
    this.mosaic = mosaic;
    this.spacing = spacing;
    this.rect = new Rect(0, 0, TABLE_SIDE, Math.ceil((width * height) / TABLE_SIDE));
    this.storage = gpu.lasting(this.rect.width, this.rect.height, 2);
  }

  /** @param {Uniforms} projection the uniforms of project.glsl and exemplar.glsl */
  fillByShader(projection) {
    this.gpu.compute("codes", this.rect, 2, { ...projection, spacing: this.spacing }, this.storage);
  }

  /**
   * The same numbers, far sooner than a software renderer has them.
   * @param {Int8Array} descriptors (h, w, 16)
   * @param {Numbers} basis (400, 32)
   * @param {number} scale
   */
  fillByScript(descriptors, basis, scale) {
    const { rect, spacing, mosaic } = this;
    const [width, height] = mosaic.working_size;
    const [columns, rows] = [width, height].map((side, axis) =>
      continued(side, 2 * spacing, mosaic.periodic[axis]),
    );
    const pairs = Float64Array.from({ length: basis.length / 2 }, (_, n) => {
      return basis[2 * n] + SECOND_SUM * basis[2 * n + 1];
    });
    const half = CHANNELS * rect.width * rect.height;
    const [bytes, around, sums] = [
      new Int8Array(2 * half),
      new Float64Array(TERMS),
      new Float64Array(COMPONENTS / 2),
    ];
    for (let texel = 0; texel < width * height; texel++) {
      const [x, y] = [texel % width, Math.floor(texel / width)];
      for (let n = 0; n < TERMS / CHANNELS; n++) {
        const neighbour =
          rows[y + spacing * Math.floor(n / 5)] * width + columns[x + spacing * (n % 5)];
        for (let k = 0; k < CHANNELS; k++)
          around[n * CHANNELS + k] = descriptors[neighbour * CHANNELS + k];
      }
      multiply(around, pairs, sums);
      for (let k = 0; k < COMPONENTS; k++) {
        const second = Math.round(sums[k >> 1] / SECOND_SUM);
        const code = roundToEven(scale * (k & 1 ? second : sums[k >> 1] - second * SECOND_SUM));
        bytes[(k >> 4) * half + 16 * texel + (k & 15)] = Math.min(Math.max(code, -127), 127);
      }
    }
    this.storage.upload(new Int32Array(bytes.buffer), rect.width, rect.height);
  }

  /** The two halves (texels, 16). */
  read() {
    const { storage, rect } = this;
    return [0, 1].map((half) => new Int8Array(storage.read(half, rect.width, rect.height).buffer));
  }
}

/**
 * Four sums at once stay in registers.
 * @param {Float64Array} vector (400,)
 * @param {Float64Array} matrix (400, 16)
 * @param {Float64Array} product (16,)
 */
function multiply(vector, matrix, product) {
  for (let column = 0; column < 16; column += 4) {
    let [a, b, c, d] = [0, 0, 0, 0];
    for (let row = 0, at = column; row < 400; row++, at += 16) {
      const value = vector[row];
      a += value * matrix[at];
      b += value * matrix[at + 1];
      c += value * matrix[at + 2];
      d += value * matrix[at + 3];
    }
    product[column] = a;
    product[column + 1] = b;
    product[column + 2] = c;
    product[column + 3] = d;
  }
}
