// The shader back end: a translation for each operation of fastgen/model/operations.py.

import { layersOf } from "../gpu/gpu.js";
import { LAYERS_AT_ONCE } from "../gpu/storage.js";
import { streamKey } from "../hash.js";
import { asPixels } from "../pixels.js";
import { range, Rect } from "../plane.js";
import { translateConvolve } from "./convolve.js";
import { translateCellNoise, translatePattern } from "./guide.js";

/** @import { Model, Operation } from "../../linked.js" */
/** @import { Arrays } from "../arrays.js" */
/** @import { Cells, Gpu } from "../gpu/gpu.js" */
/** @import { Axis, Plane } from "../plane.js" */
/** @typedef {{gpu: Gpu, model: Model, arrays: Arrays, program: Operation[]}} Context */
/** @typedef {(rect: Rect, plane: Plane, ...inputs: Cells[]) => Cells} Step */
/**
 * @template {Operation["kind"]} Kind
 * @typedef {(operation: Extract<Operation, {kind: Kind}>, context: Context) => Step} Translation
 */

/** @type {Translation<"Noise">} */
const translateNoise = ({ level, channels, stream, impulses }, { gpu }) => {
  return (rect, { seed, x, y }) => {
    const axes = gpu.axes(
      rect.columns.map((column) => [x.wrap(column, level)]),
      rect.rows.map((row) => [y.wrap(row, level)]),
    );
    return gpu.compute("noise", rect, layersOf(channels), (first) => ({
      axes,
      key: streamKey(seed, stream),
      rarities: range(4 * LAYERS_AT_ONCE, 4 * first).map((channel) => impulses[channel] ?? 0),
    }));
  };
};

/** @param {string} mode */
const interpolates = (mode) => mode === "linear" || mode === "mean";

/**
 * The input cell that a resampled cell reads, then what its shader needs besides.
 * @param {Extract<Operation, {kind: "Resample"}>} operation
 * @param {Axis} axis
 * @param {number} index
 */
function resampledFrom({ mode, level }, axis, index) {
  if (interpolates(mode)) return axis.between(index, level, mode === "mean");
  if (mode === "decimate") return [axis.firstChild(index, level), 0];
  const parent = axis.parent(index, level);
  return [parent, index - axis.firstChild(parent, level + 1)];
}

/**
 * The window of its inputs that an operation's `rect` is computed from.
 * @param {Operation} operation
 * @param {Rect} rect
 * @param {Plane} plane
 */
export function sourceOf(operation, rect, { x, y }) {
  if (operation.kind !== "Resample") return rect.grown(operation.margin);
  const beyond = Number(interpolates(operation.mode));
  return Rect.spanning(
    resampledFrom(operation, x, rect.x)[0],
    resampledFrom(operation, y, rect.y)[0],
    resampledFrom(operation, x, rect.right)[0] + beyond,
    resampledFrom(operation, y, rect.bottom)[0] + beyond,
  );
}

/** @type {Translation<"Resample">} */
const translateResample = (operation, { gpu }) => {
  /** @type {(axis: Axis, indices: number[], start: number) => number[][]} */
  const along = (axis, indices, start) =>
    indices.map((index) => {
      const [cell, ...rest] = resampledFrom(operation, axis, index);
      return [cell - start, ...rest];
    });
  const { mode, channels } = operation;
  const shader = interpolates(mode) ? "interpolate" : mode === "shuffle" ? mode : "repeat";
  return (rect, { x, y }, input) =>
    gpu.compute(shader, rect, layersOf(channels), {
      source: input.texture,
      axes: gpu.axes(along(x, rect.columns, input.rect.x), along(y, rect.rows, input.rect.y)),
      zeros: mode === "zeros",
    });
};

/** @type {Translation<"HighPass">} */
const translateHighPass = ({ channels, margin: radius }, { gpu }) => {
  return (rect, _, input) => {
    const tall = new Rect(rect.x, rect.y - radius, rect.width, rect.height + 2 * radius);
    const source = input.texture;
    const sums = gpu.compute("row_sums", tall, layersOf(channels), {
      source,
      shift: tall.within(input.rect),
      radius,
    });
    const result = gpu.compute("high_pass", rect, layersOf(channels), {
      source,
      shift: rect.within(input.rect),
      rowSums: sums.texture,
      radius,
    });
    gpu.release(sums);
    return result;
  };
};

/**
 * The uniforms of pair.glsl.
 * @param {Rect} rect
 * @param {Cells} first
 * @param {Cells} second
 */
function pairOf(rect, first, second) {
  return {
    first: first.texture,
    second: second.texture,
    firstShift: rect.within(first.rect),
    secondShift: rect.within(second.rect),
  };
}

/** @type {Translation<"Concatenate">} */
const translateConcatenate = ({ inputs }, { gpu, program }) => {
  const widths = inputs.map((one) => program[one].channels);
  // From the right, so that the first part, which is the widest, is copied once.
  return (rect, _, ...parts) =>
    parts.reduceRight((rest, part, index) => {
      const channels = widths.slice(index).reduce((sum, width) => sum + width);
      const uniforms = { ...pairOf(rect, part, rest), firstChannels: widths[index], channels };
      return gpu.compute("concatenate", rect, layersOf(channels), uniforms);
    });
};

/** @type {(operation: Operation, context: Context) => Step} */
const translateSum = ({ kind, channels }, { gpu }) => {
  const modulates = kind === "Modulate";
  return (rect, _, first, second) =>
    gpu.compute("add", rect, layersOf(channels), { ...pairOf(rect, first, second), modulates });
};

/** @type {Translation<"Pixels">} */
const translatePixels = (_, { gpu, model }) => {
  return (_rect, _plane, input) => asPixels(gpu, input, model.maps, -1);
};

/** @type {{[Kind in Operation["kind"]]: Translation<Kind>}} */
export const TRANSLATIONS = {
  Noise: translateNoise,
  Pattern: translatePattern,
  CellNoise: translateCellNoise,
  Convolve: translateConvolve,
  Resample: translateResample,
  HighPass: translateHighPass,
  Concatenate: translateConcatenate,
  Add: translateSum,
  Modulate: translateSum,
  Pixels: translatePixels,
};
