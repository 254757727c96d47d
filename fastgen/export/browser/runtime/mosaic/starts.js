// The first offsets, as in draw/mosaic/starts.py. Start cells are few and their costs have more
// than 32 bits, so they choose here rather than in a shader, each once.

import { hashed, streamKey } from "../hash.js";
import { modulo, range } from "../plane.js";
import { texelOf } from "./exemplar.js";

/** @import { MosaicSpec } from "../../linked.js" */
/** @import { Arrays } from "../arrays.js" */
/** @import { Rect } from "../plane.js" */
/** @import { Frame, Phases } from "./frame.js" */

const [CHOICE_STREAM, SITE_STREAM, MERGE_STREAM] = [2000, 2003, 2006];
const [CHOICES, PENALTY_GAIN] = [16, 16];
const REMEMBERED_CELLS = 2 ** 16;
// When a cell picks, by its row and column modulo 4.
const TURNS = [
  [0, 5, 2, 5],
  [6, 4, 6, 4],
  [3, 5, 1, 5],
  [6, 4, 6, 4],
];
// Pairs (x, y), in the order that settles ties.
// prettier-ignore
export const NEIGHBOURS = [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1], [1, 1], [-1, 1], [1, -1], [-1, -1]];
const SECOND_RING = range(25)
  .map((n) => [(n % 5) - 2, Math.floor(n / 5) - 2])
  .filter((step) => step.some((length) => Math.abs(length) === 2));

/** The start cells of one plane. */
export class Starts {
  /**
   * @param {MosaicSpec} spec
   * @param {Arrays} arrays
   * @param {Int8Array[]} codes of the first correction, in two halves (texels, 16)
   * @param {Phases | null} phases
   * @param {Frame} frame
   */
  constructor(spec, arrays, codes, phases, frame) {
    this.spec = spec;
    this.level = spec.start_level;
    this.starts = arrays.starts.values;
    this.penalties = arrays.penalties.values;
    this.codes = codes;
    this.phases = phases;
    this.frame = frame;
    /** @type {Map<string, number[]>} */
    this.remembered = new Map();
  }

  /**
   * Four words for each cell, of which the first two are its offset.
   * @param {Rect} rect
   */
  offsets(rect) {
    if (this.remembered.size > REMEMBERED_CELLS) this.remembered.clear();
    const offsets = rect.rows.flatMap((row) =>
      rect.columns.flatMap((column) => {
        const [x, y] = this.chosen(column, row);
        const middle = this.frame.middle(column, row, this.level);
        return [x - middle[0], y - middle[1], 0, 0];
      }),
    );
    return new Int32Array(offsets);
  }

  /**
   * A point at random about the cell's middle. Finer cells inherit from the nearest site.
   * @param {number} column
   * @param {number} row
   */
  site(column, row) {
    const bits = this.noise(SITE_STREAM, column, row);
    return this.frame
      .middle(column, row, this.level)
      .map((at, k) => at + (((3 * (((bits >>> (8 * k)) & 255) - 128)) << this.level) >> 10));
  }

  /**
   * @param {number} stream
   * @param {number} column
   * @param {number} row
   * @param {number} [word]
   */
  noise(stream, column, row, word = 0) {
    const [x, y] = this.frame.wrapped(column, row, this.level);
    return hashed(streamKey(this.frame.seed, stream), x, y, word);
  }

  /**
   * @param {number} column
   * @param {number} row
   */
  turn(column, row) {
    const [x, y] = this.frame.wrapped(column, row, this.level);
    return TURNS[modulo(y, 4)][modulo(x, 4)];
  }

  /**
   * The position that a cell shows in its middle.
   * @param {number} column
   * @param {number} row
   * @returns {number[]}
   */
  chosen(column, row) {
    const key = `${column} ${row}`;
    const position = this.remembered.get(key) ?? this.pick(column, row);
    this.remembered.set(key, position);
    return position;
  }

  /**
   * The choice that best suits the cells that pick earlier, or else one of those continued.
   * @param {number} column
   * @param {number} row
   */
  pick(column, row) {
    const turn = this.turn(column, row);
    if (!turn) return this.choice(column, row, 0);
    const middle = this.frame.middle(column, row, this.level);
    const [near, far] = [NEIGHBOURS.slice(1), SECOND_RING].map((ring) =>
      ring
        .map(([x, y]) => [column + x, row + y])
        .filter(([x, y]) => this.turn(x, y) < turn)
        .map(([x, y]) => ({
          position: this.chosen(x, y),
          apart: this.frame.middle(x, y, this.level).map((at, k) => at - middle[k]),
        })),
    );
    const merges = near.length && (this.noise(MERGE_STREAM, column, row) & 255) < this.spec.merging;
    const candidates = merges
      ? near.map(({ position, apart }) => [position[0] - apart[0], position[1] - apart[1]])
      : range(CHOICES).map((number) => this.choice(column, row, number));
    const penaltyCost = PENALTY_GAIN * this.spec.corrections[0].penalty_cost;
    const costs = candidates.map(([x, y]) => {
      let cost = this.penalties[texelOf(this.spec, x, y)] * penaltyCost;
      for (const { position, apart } of near) cost += this.beside(x, y, position, apart);
      for (const { position } of far) {
        cost += Math.floor(this.repeats(x - position[0], y - position[1]) / 2);
      }
      return cost;
    });
    return candidates[costs.indexOf(Math.min(...costs))];
  }

  /**
   * @param {number} column
   * @param {number} row
   * @param {number} number
   */
  choice(column, row, number) {
    const index = this.noise(CHOICE_STREAM, column, row, number) % (this.starts.length / 2);
    const [x, y] = this.starts.subarray(2 * index, 2 * index + 2);
    const anchor = this.frame.onTheLattice(column, row, this.level);
    const shift = this.phases?.snap(x - anchor[0], y - anchor[1]);
    const position = shift ? shift.map((length, k) => length + anchor[k]) : [x, y];
    const { fixed_axis: fixed, size } = this.spec;
    if (fixed !== null) {
      position[fixed] = modulo(this.frame.middle(column, row, this.level)[fixed], size[fixed]);
    }
    return position;
  }

  /**
   * How unlike two cells are where they meet, and how much of the exemplar both would show.
   * @param {number} x
   * @param {number} y
   * @param {number[]} other
   * @param {number[]} apart
   */
  beside(x, y, other, apart) {
    const [halfX, halfY] = [apart[0] >> 1, apart[1] >> 1];
    const [shiftX, shiftY] = [x - other[0], y - other[1]];
    const step = Math.max(
      this.distance(shiftX + 2 * halfX, 0),
      this.distance(shiftY + 2 * halfY, 1),
    );
    let cost = this.repeats(shiftX, shiftY);
    if (cost > 0 && 2 * step < 2 ** this.level) cost = this.spec.overlap_cost;
    const ours = 16 * texelOf(this.spec, x + halfX, y + halfY);
    const theirs = 16 * texelOf(this.spec, other[0] - halfX, other[1] - halfY);
    for (const half of this.codes) {
      for (let k = 0; k < 16; k++) cost += (half[ours + k] - half[theirs + k]) ** 2;
    }
    return cost;
  }

  /**
   * The cost of the part that two cells share, whose positions lie this far apart.
   * @param {number} x
   * @param {number} y
   */
  repeats(x, y) {
    const side = 2 ** this.level;
    const area = Math.max(side - this.distance(x, 0), 0) * Math.max(side - this.distance(y, 1), 0);
    return Math.floor((area * this.spec.overlap_cost) / side ** 2);
  }

  /**
   * Also round the exemplar's edges.
   * @param {number} shift
   * @param {number} axis
   */
  distance(shift, axis) {
    return Math.min(Math.abs(shift), Math.abs(this.spec.size[axis] - Math.abs(shift)));
  }
}
