// Where the plane's cells lie for a mosaic, as in fastgen/draw/mosaic/frame.py.

import { streamKey } from "../hash.js";

/** @import { Pair } from "../../linked.js" */
/** @import { Plane } from "../plane.js" */

const PHASE_STREAMS = [2001, 2002];

/** A lattice in integers: `vectors` are its shifts, in units of 2**-12 pixels. */
export class Phases {
  /**
   * @param {Pair[]} steps
   * @param {Pair[]} vectors
   */
  constructor(steps, vectors) {
    this.steps = steps;
    this.vectors = vectors;
  }

  /**
   * Of a shift, as signed words.
   * @param {number} x
   * @param {number} y
   */
  of(x, y) {
    return this.steps.map((step) => (Math.imul(x, step[0]) + Math.imul(y, step[1])) | 0);
  }

  /**
   * The shift that crosses a few cells, rounded.
   * @param {number[]} phases
   */
  inPixels(phases) {
    return [0, 1].map((axis) => {
      // In two halves, because the whole product may have more bits than a double.
      let [high, low] = [0, 0];
      this.vectors.forEach((vector, direction) => {
        const phase = Math.floor(phases[direction] / 2 ** 8);
        high += phase * (vector[axis] >> 15);
        low += phase * (vector[axis] & 0x7fff);
      });
      return (Math.floor((high + Math.floor(low / 2 ** 15)) / 2 ** 20) + 1) >> 1;
    });
  }

  /**
   * The nearest lattice vector, in whole pixels.
   * @param {number} x
   * @param {number} y
   */
  snap(x, y) {
    const excess = this.inPixels(this.of(x, y));
    return [x - excess[0], y - excess[1]];
  }
}

/** A pixel shows the exemplar at its coordinates, `part(0, x) + part(1, y)`, plus its offset. */
export class Frame {
  /**
   * @param {Plane} plane
   * @param {Phases | null} phases
   */
  constructor(plane, phases) {
    this.seed = plane.seed;
    this.axes = [plane.x, plane.y];
    this.shift = PHASE_STREAMS.map((stream) => streamKey(plane.seed, stream) >>> 20);
    this.sides = this.axes.map(({ period }, axis) => {
      const side = axis ? [0, period || 1] : [period || 1, 0];
      const bent = phases && period ? phases.snap(side[0], side[1]) : side;
      return bent.every((length, k) => 2 * Math.abs(length - side[k]) < period) ? bent : side;
    });
  }

  /**
   * @param {number} axis 0 for a column, 1 for a row
   * @param {number} pixel
   */
  part(axis, pixel) {
    const period = this.axes[axis].period || 1;
    return this.sides[axis].map((length) => Math.floor((pixel * length) / period));
  }

  /**
   * A column's or a row's part of the coordinates of its cells' middles.
   * @param {number} axis
   * @param {number} index
   * @param {number} level
   */
  middlePart(axis, index, level) {
    return this.part(axis, this.axes[axis].middle(index, level));
  }

  /**
   * @param {number} column
   * @param {number} row
   * @param {number} level
   */
  middle(column, row, level) {
    const [across, down] = [this.middlePart(0, column, level), this.middlePart(1, row, level)];
    return [across[0] + down[0], across[1] + down[1]];
  }

  /**
   * A cell's column and row, as on a tile's first period.
   * @param {number} column
   * @param {number} row
   * @param {number} level
   */
  wrapped(column, row, level) {
    return [this.axes[0].wrap(column, level), this.axes[1].wrap(row, level)];
  }

  /**
   * A position whose phase the cell must show.
   * @param {number} column
   * @param {number} row
   * @param {number} level
   */
  onTheLattice(column, row, level) {
    const [x, y] = this.wrapped(column, row, level);
    return this.middle(x, y, level).map((at, k) => at + this.shift[k]);
  }
}
