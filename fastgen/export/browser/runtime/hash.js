// The hash of fastgen/model/noise.py. All arithmetic is on 32-bit words and wraps.

const GOLDEN = 0x9e3779b9;
const MULTIPLIERS = [0x7feb352d, 0x846ca68b];

/** @param {number} word */
function mix(word) {
  word = Math.imul(word ^ (word >>> 16), MULTIPLIERS[0]);
  word = Math.imul(word ^ (word >>> 15), MULTIPLIERS[1]);
  return (word ^ (word >>> 16)) >>> 0;
}

/**
 * @param {number} seed
 * @param {number} stream
 */
export function streamKey(seed, stream) {
  return mix(mix(seed) + mix(stream + GOLDEN));
}

/**
 * The unsigned word whose bytes are channels `4 * word` to `4 * word + 3` of a cell's noise.
 * @param {number} key
 * @param {number} x
 * @param {number} y
 * @param {number} word
 */
export function hashed(key, x, y, word) {
  let bits = mix(mix(x) ^ key) + mix(mix(y) + mix(key + GOLDEN * (word + 1)));
  for (const multiplier of MULTIPLIERS) {
    bits = Math.imul(bits, multiplier);
    bits ^= bits >>> 16;
  }
  return bits >>> 0;
}
