// The three ways in which a mosaic's cells find the coarser cell whose offset they inherit.

import { CYCLE } from "../network/guide.js";
import { Rect } from "../plane.js";
import { NEIGHBOURS } from "./starts.js";

/** @import { Numbers } from "../arrays.js" */
/** @import { Frame, Phases } from "./frame.js" */
/** @import { Starts } from "./starts.js" */
/** @typedef {{above: Rect, cells: Int32Array}} Parents */

const OWNER_SIDE = 64;
const OWNER_STEP = CYCLE / OWNER_SIDE;

/**
 * The window that holds all parents, and four words for each cell: first its parent's column and
 * row in that window.
 * @param {Rect} rect
 * @param {(x: number, y: number) => number[]} parentOf for a cell counted from the corner of `rect`
 * @returns {Parents}
 */
function listParents(rect, parentOf) {
  const cells = new Int32Array(4 * rect.width * rect.height);
  let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  for (let y = 0, at = 0; y < rect.height; y++) {
    for (let x = 0; x < rect.width; x++, at += 4) {
      const [column, row] = parentOf(x, y);
      cells[at] = column;
      cells[at + 1] = row;
      left = Math.min(left, column);
      top = Math.min(top, row);
      right = Math.max(right, column);
      bottom = Math.max(bottom, row);
    }
  }
  for (let at = 0; at < cells.length; at += 4) {
    cells[at] -= left;
    cells[at + 1] -= top;
  }
  return { above: Rect.spanning(left, top, right, bottom), cells };
}

/**
 * The columns and the rows of `coarser` that hold the middles of a window's cells.
 * @param {Rect} rect
 * @param {Frame} frame
 * @param {number} level
 * @param {number} coarser
 */
function holders(rect, { axes }, level, coarser) {
  return [rect.columns, rect.rows].map((indices, k) =>
    indices.map((index) => axes[k].holder(axes[k].middle(index, level), coarser)),
  );
}

/**
 * The cell that holds its middle.
 * @param {Rect} rect
 * @param {Frame} frame
 * @param {number} level
 * @param {number} coarser
 */
export function plainParents(rect, frame, level, coarser) {
  const [columns, rows] = holders(rect, frame, level, coarser);
  return listParents(rect, (x, y) => [columns[x], rows[y]]);
}

/**
 * The start cell whose site is nearest.
 * @param {Rect} rect
 * @param {Starts} starts
 * @param {number} level
 */
export function startParents(rect, starts, level) {
  const [columns, rows] = holders(rect, starts.frame, level, starts.level);
  const near = Rect.spanning(columns[0], rows[0], Math.max(...columns), Math.max(...rows)).grown(1);
  const sites = near.rows.map((row) => near.columns.map((column) => starts.site(column, row)));
  return listParents(rect, (x, y) => {
    const middle = starts.frame.middle(rect.x + x, rect.y + y, level);
    const distances = NEIGHBOURS.map(([across, down]) => {
      const site = sites[rows[y] + down - near.y][columns[x] + across - near.x];
      return (site[0] - middle[0]) ** 2 + (site[1] - middle[1]) ** 2;
    });
    const [across, down] = NEIGHBOURS[distances.indexOf(Math.min(...distances))];
    return [columns[x] + across, rows[y] + down];
  });
}

/**
 * The cell in the middle of its brick, so that the brick is copied whole.
 * @param {Rect} rect
 * @param {Frame} frame
 * @param {number} level
 * @param {number} coarser
 * @param {Phases} phases
 * @param {Numbers} owners (2, 64, 64)
 */
export function unitParents(rect, frame, level, coarser, phases, owners) {
  const planes = [0, 1].map((k) => owners.subarray(k * OWNER_SIDE ** 2, (k + 1) * OWNER_SIDE ** 2));
  const centre = planes.map((plane) => {
    const sum = Array.from(plane).reduce((total, owner) => total + owner);
    return CYCLE / 2 - (sum * CYCLE) / OWNER_SIDE ** 2;
  });
  const [across, down] = frame.axes;
  return listParents(rect, (x, y) => {
    const [column, row] = [rect.x + x, rect.y + y];
    const position = frame.onTheLattice(column, row, level);
    const own = phases.of(position[0], position[1]).map((phase) => phase >>> 0);
    const entry = Math.floor(own[1] / OWNER_STEP) * OWNER_SIDE + Math.floor(own[0] / OWNER_STEP);
    const shift = phases.inPixels(
      own.map((phase, k) => phase - planes[k][entry] * CYCLE - centre[k]),
    );
    return [
      across.holder(across.middle(column, level) - shift[0], coarser),
      down.holder(down.middle(row, level) - shift[1], coarser),
    ];
  });
}
