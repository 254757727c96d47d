// One level of a mosaic, as in fastgen/draw/mosaic/correction.py. A cell holds its offset, then the
// texel that it shows.

import { modulo, Rect } from "../plane.js";
import { basisBlocks, Codes } from "./codes.js";
import { boxSums, exemplarUniforms } from "./exemplar.js";

/** @import { CorrectionSpec, MosaicSpec } from "../../linked.js" */
/** @import { Arrays, Numbers } from "../arrays.js" */
/** @import { Cells, Gpu } from "../gpu/gpu.js" */
/** @import { Frame } from "./frame.js" */
/** @import { Parents } from "./parents.js" */
/** @typedef {{rect: Rect, columns: number[], rows: number[]}} Subpass */

// The parities (x, y) of the cells that are corrected together, in turn.
// prettier-ignore
const SUBPASSES = [[0, 0], [1, 1], [1, 0], [0, 1]];
const REACH = 2;

export class Correction {
  /**
   * @param {Gpu} gpu
   * @param {MosaicSpec} mosaic
   * @param {CorrectionSpec} spec
   * @param {Arrays} arrays
   */
  constructor(gpu, mosaic, spec, arrays) {
    this.gpu = gpu;
    this.spec = spec;
    const spacing = 2 ** (spec.level - mosaic.working_level);
    const basis = arrays[`basis${spec.level}`].values;
    this.blocks = basisBlocks(gpu, basis);
    const blurred = blurredDescriptors(mosaic, arrays.descriptors.values, spacing, spec.gain);
    const projection = {
      ...exemplarUniforms(mosaic),
      descriptors: gpu.table(new Int32Array(blurred.buffer), 4),
      codeScale: 2 ** -spec.shift,
    };
    this.codes = new Codes(gpu, mosaic, spacing);
    if (gpu.software) this.codes.fillByScript(blurred, basis, projection.codeScale);
    else this.codes.fillByShader({ ...projection, ...gpu.bindBlocks(...this.blocks) });
    const jumps = arrays[`jumps${spec.level}`];
    this.uniforms = {
      ...projection,
      codes: this.codes.storage.texture,
      penalties: gpu.table(penaltiesOrBars(mosaic, arrays, spacing), 1),
      penaltyCost: spec.penalty_cost,
      seamCost: spec.seam_cost,
      jumps: gpu.table(new Int32Array(jumps ? jumps.values.buffer : new ArrayBuffer(8)), 2),
      jumpCount: spec.jumps,
      jumpLevel: spec.jump_level,
      jumpColumns: jumps?.shape[1] ?? 0,
    };
  }

  /**
   * The cells that must be known for `rect` to come out right, and those to correct.
   * @param {Rect} rect
   * @param {Frame} frame
   */
  plan(rect, { axes }) {
    /** @type {Subpass[]} */
    const subpasses = [];
    for (let turn = SUBPASSES.length * this.spec.passes - 1; turn >= 0; turn--) {
      const parities = SUBPASSES[turn % SUBPASSES.length];
      const [columns, rows] = [rect.columns, rect.rows].map((indices, k) =>
        indices.filter((index) => modulo(axes[k].wrap(index, this.spec.level), 2) === parities[k]),
      );
      if (!columns.length || !rows.length) continue;
      subpasses.unshift({ rect, columns, rows });
      const due = Rect.spanning(columns[0], rows[0], Math.max(...columns), Math.max(...rows));
      rect = rect.joined(due.grown(REACH));
    }
    return { known: rect, subpasses };
  }

  /**
   * @param {Rect} known
   * @param {Frame} frame
   * @param {Parents} parents
   * @param {WebGLTexture} above the offsets of the parents' window
   */
  inherit(known, frame, parents, above) {
    return this.gpu.compute("inherit", known, 1, {
      ...this.uniforms,
      above,
      parents: this.gpu.grid(parents.cells, known.width, known.height),
      axes: this.middles(known, known.columns, known.rows, frame),
    });
  }

  /**
   * The cells that are due are packed side by side, so that no lane of the GPU waits for another.
   * @param {Cells} cells
   * @param {Subpass} subpass
   * @param {Frame} frame
   */
  correct(cells, { rect, columns, rows }, frame) {
    const gpu = this.gpu;
    const corrected = gpu.compute("correct", new Rect(0, 0, columns.length, rows.length), 1, {
      ...this.uniforms,
      ...gpu.bindBlocks(...this.blocks),
      cells: cells.texture,
      axes: this.middles(cells.rect, columns, rows, frame),
    });
    const merged = gpu.compute("merge", rect, 1, {
      cells: cells.texture,
      shift: rect.within(cells.rect),
      corrected: corrected.texture,
      axes: gpu.axes(
        rect.columns.map((column) => [columns.indexOf(column)]),
        rect.rows.map((row) => [rows.indexOf(row)]),
      ),
    });
    gpu.release(cells, corrected);
    return merged;
  }

  /**
   * For some columns and rows: their parts of the coordinates, then where in `known` they are.
   * @param {Rect} known
   * @param {number[]} columns
   * @param {number[]} rows
   * @param {Frame} frame
   */
  middles(known, columns, rows, frame) {
    return this.gpu.axes(
      columns.map((column) => [...frame.middlePart(0, column, this.spec.level), column - known.x]),
      rows.map((row) => [...frame.middlePart(1, row, this.spec.level), row - known.y]),
    );
  }
}

/**
 * Descriptors (h, w, 16) averaged over cells `spacing` wide, times `gain` / 16.
 * @param {MosaicSpec} mosaic
 * @param {Numbers} descriptors
 * @param {number} spacing
 * @param {number} gain
 */
function blurredDescriptors(mosaic, descriptors, spacing, gain) {
  const radius = spacing >> 1;
  const area = 16 * (2 * radius + 1) ** 2;
  const sums = boxSums(mosaic, descriptors, radius);
  const blurred = new Int8Array(sums.length);
  for (let k = 0; k < sums.length; k++) {
    blurred[k] = Math.min(Math.max(Math.floor((sums[k] * gain + area / 2) / area), -127), 127);
  }
  return blurred;
}

/**
 * Each texel's penalty, or -1 where a cell would reach over the edge or into what is ignored.
 * @param {MosaicSpec} mosaic
 * @param {Arrays} arrays
 * @param {number} spacing
 */
function penaltiesOrBars(mosaic, { penalties, ignored }, spacing) {
  const [width, height] = mosaic.working_size;
  const radius = (spacing >> 2) + 2 + (spacing > 1 ? mosaic.unit_reach : 0);
  const nearIgnored = boxSums(mosaic, ignored.values, radius);
  return new Int16Array(penalties.values).map((penalty, texel) => {
    const [x, y] = [texel % width, Math.floor(texel / width)];
    const nearSide = !mosaic.periodic[0] && Math.min(x, width - 1 - x) < radius;
    const nearEnd = !mosaic.periodic[1] && Math.min(y, height - 1 - y) < radius;
    return nearIgnored[texel] || nearSide || nearEnd ? -1 : penalty;
  });
}
