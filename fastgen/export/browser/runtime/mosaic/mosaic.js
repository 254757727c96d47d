// Drawing a mosaic, as fastgen/draw/mosaic/offsets.py and renderer.py do. Every choice is made in
// integers, so it is the same choice.

import { layersOf } from "../gpu/gpu.js";
import { streamKey } from "../hash.js";
import { asPixels } from "../pixels.js";
import { Axis, modulo, Rect } from "../plane.js";
import { Correction } from "./correction.js";
import { exemplarUniforms } from "./exemplar.js";
import { Frame, Phases } from "./frame.js";
import { plainParents, startParents, unitParents } from "./parents.js";
import { Shading } from "./shading.js";
import { Starts } from "./starts.js";

/** @import { Model, MosaicSpec } from "../../linked.js" */
/** @import { Arrays } from "../arrays.js" */
/** @import { Cells, Gpu } from "../gpu/gpu.js" */
/** @import { Plane } from "../plane.js" */

const GRID_STREAMS = [2004, 2005];
// gather.frag knows it too.
const SHARES = 16;

export class Mosaic {
  /**
   * @param {Gpu} gpu
   * @param {Model} model
   * @param {MosaicSpec} spec
   * @param {Arrays} arrays
   */
  constructor(gpu, model, spec, arrays) {
    this.gpu = gpu;
    this.maps = model.maps;
    this.spec = spec;
    this.arrays = arrays;
    /** The side of a chunk, in pixels. Offsets have wide margins, so it is large. */
    this.chunk = Math.min(256 << spec.working_level, 1024);
    this.phases = model.steps && spec.vectors && new Phases(model.steps, spec.vectors);
    this.corrections = spec.corrections.map((one) => new Correction(gpu, spec, one, arrays));
    this.firstCodes = this.corrections[0].codes.read();
    this.shading = spec.feather ? new Shading(gpu, spec, arrays.pixels) : null;
    const { values, shape } = arrays.pixels;
    const Signed = values.BYTES_PER_ELEMENT === 1 ? Int8Array : Int16Array;
    this.source = {
      ...exemplarUniforms(spec),
      pixels: gpu.table(new Signed(values), shape[2]),
      white: 256 ** values.BYTES_PER_ELEMENT - 1,
      layers: layersOf(shape[2]),
    };
    /** @type {{key: string, starts: Starts} | null} */
    this.latest = null;
  }

  /**
   * @param {Rect} rect
   * @param {Plane} plane
   */
  draw(rect, plane) {
    const { gpu, spec, shading } = this;
    const starts = this.startsOn(plane);
    // Each seed moves the grid of cells, so that no coordinate is special.
    const [x, y] = GRID_STREAMS.map((stream, axis) =>
      axis === spec.fixed_axis ? 0 : streamKey(plane.seed, stream) % 2 ** spec.start_level,
    );
    const moved = new Rect(rect.x + x, rect.y + y, rect.width, rect.height);
    const [columns, rows] = [moved.columns, moved.rows].map((pixels, axis) =>
      pixels.map((pixel) => this.between(starts.frame, axis, pixel)),
    );
    const [right, bottom] = [columns, rows].map((entries) => entries[entries.length - 1][0] + 1);
    const read = Rect.spanning(columns[0][0], rows[0][0], right, bottom);
    const cells = this.offsets(spec.corrections.length - 1, read.grown(2 * spec.feather), starts);
    const channels = gpu.compute("gather", rect, this.source.layers, {
      ...this.source,
      cells: cells.texture,
      margin: 2 * spec.feather,
      shades: (shading?.blur(cells) ?? cells).texture,
      smoothed: shading?.smooth ?? cells.texture,
      axes: gpu.axes(
        columns.map(([cell, ...rest]) => [cell - read.x, ...rest]),
        rows.map(([cell, ...rest]) => [cell - read.y, ...rest]),
      ),
    });
    return asPixels(gpu, channels, this.maps, 0);
  }

  /**
   * For a column or a row of pixels: the cell before it, its share of the next, and its coordinate.
   * @param {Frame} frame
   * @param {number} axis
   * @param {number} pixel
   */
  between(frame, axis, pixel) {
    const [pixels, cells] = frame.axes[axis].ratio(this.spec.working_level);
    const along = (2 * pixel + 1) * cells - pixels;
    const share = Math.floor((modulo(along, 2 * pixels) * SHARES + pixels) / (2 * pixels));
    const kept = this.spec.blends ? share : SHARES * Number(2 * share > SHARES);
    return [Math.floor(along / (2 * pixels)), kept + (share << 8), ...frame.part(axis, pixel)];
  }

  /**
   * Neighbouring chunks share most of their start cells.
   * @param {Plane} plane
   */
  startsOn(plane) {
    const key = JSON.stringify(plane);
    if (this.latest?.key !== key) {
      const { spec, arrays, firstCodes, phases } = this;
      // Across a trim nothing is joined, so a tile leaves that axis open.
      const open = spec.fixed_axis === null ? {} : { [spec.fixed_axis ? "y" : "x"]: new Axis(0) };
      const frame = new Frame({ ...plane, ...open }, phases);
      const starts = new Starts(spec, arrays, firstCodes, phases, frame);
      this.latest = { key, starts };
    }
    return this.latest.starts;
  }

  /**
   * The cells of the correction at `depth`, corrected.
   * @param {number} depth
   * @param {Rect} rect
   * @param {Starts} starts
   * @returns {Cells}
   */
  offsets(depth, rect, starts) {
    const [correction, frame] = [this.corrections[depth], starts.frame];
    const { known, subpasses } = correction.plan(rect, frame);
    const parents = this.parents(depth, known, starts);
    const { above } = parents;
    const inherited = depth
      ? this.offsets(depth - 1, above, starts).texture
      : this.gpu.grid(starts.offsets(above), above.width, above.height);
    return subpasses.reduce(
      (cells, subpass) => correction.correct(cells, subpass, frame),
      correction.inherit(known, frame, parents, inherited),
    );
  }

  /**
   * @param {number} depth
   * @param {Rect} rect
   * @param {Starts} starts
   */
  parents(depth, rect, starts) {
    const { spec, phases, arrays } = this;
    const { level } = spec.corrections[depth];
    if (!depth) return startParents(rect, starts, level);
    const coarser = spec.corrections[depth - 1].level;
    return phases && level === spec.unit_level
      ? unitParents(rect, starts.frame, level, coarser, phases, arrays.owners.values)
      : plainParents(rect, starts.frame, level, coarser);
  }
}
