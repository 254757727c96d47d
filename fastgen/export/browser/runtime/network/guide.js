// The lattice guide of fastgen/model/guide.py. A phase is a column's part plus a row's. Those
// have 64 bits, so they are worked out here, and the shaders only add what matters of them.

import { streamKey } from "../hash.js";
import { roundToEven } from "../plane.js";

/** @import { Pair } from "../../linked.js" */
/** @import { Axis, Plane, Rect } from "../plane.js" */
/** @import { Translation } from "./operations.js" */

export const CYCLE = 2 ** 32;
const SHIFT_STREAMS = [1000, 1001];
const CELL_STREAM = 1002;
// cell_noise.frag adds this much, so that what it divides is never negative.
const OWNER_BIAS = 2n ** 24n;

/**
 * @param {number} a
 * @param {number} b
 * @returns {number}
 */
function greatestDivisor(a, b) {
  return b ? greatestDivisor(b, a % b) : Math.abs(a);
}

/**
 * A lattice bent to fit the plane. Cells whose `identify` products agree modulo `repeats` are one.
 * @param {Pair[]} lattice
 * @param {Plane} plane
 */
function latticeOn(lattice, { x, y }) {
  const periods = [x.period, y.period];
  const free = [lattice[0], lattice[1] ?? [0, 0]];
  const closed = x.period && y.period;
  const counts = free.map((row) => row.map((step, k) => roundToEven((step / CYCLE) * periods[k])));
  const [[a, b], [c, d]] = counts;
  const steps = counts.map((row, direction) =>
    row.map((count, k) =>
      periods[k] ? Math.floor((count * CYCLE) / periods[k]) : free[direction][k],
    ),
  );
  if (lattice.length === 1) {
    const stripes = greatestDivisor(a, b) || (closed ? 1 : CYCLE);
    return { steps, identify: [1, 0, 0, 0], repeats: [stripes, 1] };
  }
  if (!closed) return { steps, ...aroundCylinder(a + b, c + d) };
  const cells = Math.abs(a * d - b * c) || 1;
  return { steps, identify: [d, -b, -c, a], repeats: [cells, cells] };
}

/**
 * Where a period crosses so many cells in the two directions: count along it, and across.
 * @param {number} first
 * @param {number} second
 */
function aroundCylinder(first, second) {
  const along = greatestDivisor(first, second);
  if (!along) return { identify: [1, 0, 0, 1], repeats: [CYCLE, CYCLE] };
  const [i, j] = [first / along, second / along];
  let u = j ? 0 : i; // u i + v j = 1
  while (j && (u * i - 1) % j) u++;
  return { identify: [u, j ? (1 - u * i) / j : 0, -j, i], repeats: [along, CYCLE] };
}

/**
 * The parts of the two phases, for each column and for each row.
 * @param {number[][]} steps
 * @param {Rect} rect
 * @param {Plane} plane
 * @param {number} level
 */
function phaseParts(steps, rect, plane, level) {
  const shifts = SHIFT_STREAMS.map((stream) => streamKey(plane.seed, stream));
  /** @type {(axis: Axis, indices: number[], k: number) => bigint[][]} */
  const along = (axis, indices, k) =>
    indices.map((index) => {
      const pixel = BigInt(axis.middle(axis.wrap(index, level), level));
      return steps.map(
        (step, direction) => BigInt(step[k]) * pixel + BigInt(k * shifts[direction]),
      );
    });
  return [along(plane.x, rect.columns, 0), along(plane.y, rect.rows, 1)];
}

/** @param {bigint[]} phases */
function fractionsOf(phases) {
  return phases.map((phase) => Number(BigInt.asUintN(32, phase)));
}

/** @type {Translation<"Pattern">} */
export const translatePattern = ({ level, table }, { gpu, model, arrays }) => {
  const { values, shape } = arrays[table];
  const pattern = gpu.table(new Int32Array(values.buffer), 2);
  return (rect, plane) => {
    const { steps } = latticeOn(model.steps ?? [], plane);
    const [columns, rows] = phaseParts(steps, rect, plane, level);
    const axes = gpu.axes(columns.map(fractionsOf), rows.map(fractionsOf));
    return gpu.compute("pattern", rect, 1, { axes, pattern, size: [shape[1], shape[0]] });
  };
};

/** @type {Translation<"CellNoise">} */
export const translateCellNoise = (operation, { gpu, model, arrays }) => {
  const owners = gpu.table(new Int8Array(arrays[operation.owners].values.buffer), 2);
  return (rect, plane) => {
    const { steps, identify, repeats } = latticeOn(model.steps ?? [], plane);
    const [[p, q, r, s], counts] = [identify.map(BigInt), repeats.map(BigInt)];
    const [columns, rows] = phaseParts(steps, rect, plane, operation.level).map((parts, axis) =>
      parts.map((phases) => {
        const [i, j] = phases.map((phase) => phase >> 32n);
        const cell = [p * i + q * j, r * i + s * j].map((n) => n - (axis ? OWNER_BIAS : 0n));
        const reduced = counts.map((count, k) => Number(((cell[k] % count) + count) % count));
        return [...fractionsOf(phases), ...reduced];
      }),
    );
    return gpu.compute("cell_noise", rect, 1, {
      axes: gpu.axes(columns, rows),
      owners,
      identify,
      repeats: repeats.map((count) => count % CYCLE),
      key: streamKey(plane.seed, CELL_STREAM),
    });
  };
};
