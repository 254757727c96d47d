// How far a tile bends a lattice, as in fastgen/model/lattice.py.

/** @import { Model } from "../linked.js" */
/** @typedef {NonNullable<Model["lattice"]>} Lattice */

const NOTICEABLE_BEND = 0.03;
const FURTHEST_FIT = 8192;

/**
 * The stretch and shear (x, y) along one side of a tile; none if that `side` is 0, and so endless.
 * @param {Lattice} lattice
 * @param {number} side
 * @param {number} axis
 */
function strain({ frequencies, vectors }, side, axis) {
  const excess = frequencies.map((one) => side && Math.round(one[axis] * side) / side - one[axis]);
  return [0, 1].map((k) => excess.reduce((sum, cells, n) => sum + cells * vectors[n][k], 0));
}

/**
 * @param {Lattice} lattice
 * @param {number} side
 * @param {number} axis
 */
function fittingSide(lattice, side, axis) {
  for (let length = side; length < side + FURTHEST_FIT; length++) {
    if (Math.hypot(...strain(lattice, length, axis)) <= NOTICEABLE_BEND / 2) return length;
  }
  return NaN;
}

/**
 * Empty if all is well.
 * @param {Model} model
 * @param {number[] | false} tile
 */
export function bendingWarning({ name, lattice }, tile) {
  if (!lattice || !tile) return "";
  const [[a, b], [c, d]] = tile.map((side, axis) => strain(lattice, side, axis));
  const bend = (Math.hypot(a + d, b - c) + Math.hypot(a - d, b + c)) / 2; // the spectral norm
  if (bend <= NOTICEABLE_BEND) return "";
  const sides = tile.map((side, axis) => fittingSide(lattice, side, axis));
  const advice = sides.some(isNaN) ? "" : `; it fits ${sides.filter(Boolean).join("×")}`;
  return `This tile bends the lattice of ${name} by ${Math.round(100 * bend)}%${advice}.`;
}
