// The exemplar's geometry, and sums over its texels, which are the pixels of its working size.

import { modulo, range } from "../plane.js";

/** @import { MosaicSpec } from "../../linked.js" */
/** @import { Numbers } from "../arrays.js" */

/**
 * The uniforms of exemplar.glsl.
 * @param {MosaicSpec} spec
 */
export function exemplarUniforms(spec) {
  return {
    size: spec.size,
    workingSize: spec.working_size,
    workingLevel: spec.working_level,
    periods: spec.periodic.map((tiles) => (tiles ? 1 : 2)),
    wraps: spec.wraps.flat(),
  };
}

/**
 * The texel of a position, which is first brought inside the exemplar.
 * @param {MosaicSpec} spec
 * @param {number} x
 * @param {number} y
 */
export function texelOf({ size, wraps, working_level: level, working_size: working }, x, y) {
  const [across, down] = [Math.floor(x / size[0]), Math.floor(y / size[1])];
  x = Math.min(Math.max(x - across * wraps[0][0] - down * wraps[1][0], 0), size[0] - 1);
  y = Math.min(Math.max(y - across * wraps[0][1] - down * wraps[1][1], 0), size[1] - 1);
  return (y >> level) * working[0] + (x >> level);
}

/**
 * The indices of an axis with `margin` more at each end. Beyond its edges the exemplar repeats if
 * it tiles, and is mirrored if not.
 * @param {number} length
 * @param {number} margin
 * @param {boolean} tiles
 */
export function continued(length, margin, tiles) {
  return range(length + 2 * margin, -margin).map((index) => {
    const wrapped = modulo(index, tiles ? length : 2 * length);
    return Math.min(wrapped, 2 * length - 1 - wrapped);
  });
}

/**
 * Sums over the squares within `radius` of each texel.
 * @param {MosaicSpec} spec
 * @param {Numbers} values (h, w, C)
 * @param {number} radius
 */
export function boxSums({ working_size: [width, height], periodic }, values, radius) {
  const channels = values.length / (width * height);
  const rows = runningSums(values, width, channels, radius, periodic[0]);
  return runningSums(rows, height, width * channels, radius, periodic[1]);
}

/**
 * Along the middle axis of (..., length, stride).
 * @param {Numbers} values
 * @param {number} length
 * @param {number} stride
 * @param {number} radius
 * @param {boolean} tiles
 */
function runningSums(values, length, stride, radius, tiles) {
  const sums = new Int32Array(values.length);
  const reads = continued(length, radius, tiles).map((index) => index * stride);
  for (let start = 0; start < values.length; start += length * stride) {
    for (const read of reads.slice(0, 2 * radius + 1)) {
      for (let k = start; k < start + stride; k++) sums[k] += values[k + read];
    }
    for (let index = 1; index < length; index++) {
      const [at, enters, leaves] = [index * stride, reads[index + 2 * radius], reads[index - 1]];
      for (let k = start; k < start + stride; k++) {
        sums[k + at] = sums[k + at - stride] + values[k + enters] - values[k + leaves];
      }
    }
  }
  return sums;
}
