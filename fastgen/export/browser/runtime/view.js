// What a caller may ask for, with the limits of fastgen/images/sizes.py.

import { Axis, Rect } from "./plane.js";

/**
 * @typedef {object} ViewOptions
 * @property {number} [seed] 0 to 2**32 - 1
 * @property {number[]} [origin] the top left pixel's position (x, y) on the plane
 * @property {boolean | number[]} [tile] whether opposite edges meet; or the width and height of a
 *   tile, of which this picture is a part. A side of 0 is endless
 */

export const MAX_SIDE = 65_536;
export const MAX_ORIGIN = 2_000_000_000;
export const MAX_SEED = 2 ** 32 - 1;

/**
 * @param {string} name
 * @param {number} value
 * @param {number} least
 * @param {number} most
 */
function wholeNumber(name, value, least, most) {
  if (!Number.isInteger(value) || value < least || value > most) {
    throw new RangeError(`${name} must be a whole number from ${least} to ${most}, not ${value}`);
  }
  return value;
}

/**
 * @param {string} name
 * @param {number[]} pair
 * @param {number} least
 * @param {number} most
 */
export function wholePair(name, pair, least, most) {
  if (pair?.length !== 2) throw new TypeError(`${name} must be a pair [x, y], not ${pair}`);
  return Array.from(pair, (value, k) => wholeNumber(`${name} ${"xy"[k]}`, value, least, most));
}

/**
 * @param {number} width
 * @param {number} height
 * @param {ViewOptions} options
 */
export function checkedView(width, height, { seed = 0, origin = [0, 0], tile = false, ...others }) {
  const [unknown] = Object.keys(others);
  if (unknown) throw new TypeError(`there is no option ${unknown}`);
  const size = [
    wholeNumber("width", width, 1, MAX_SIDE),
    wholeNumber("height", height, 1, MAX_SIDE),
  ];
  const [x, y] = wholePair("origin", origin, -MAX_ORIGIN, MAX_ORIGIN);
  const periods = tile ? wholePair("tile", tile === true ? size : tile, 0, MAX_SIDE) : [0, 0];
  return {
    rect: new Rect(x, y, width, height),
    plane: {
      seed: wholeNumber("seed", seed, 0, MAX_SEED),
      x: new Axis(periods[0]),
      y: new Axis(periods[1]),
    },
  };
}
