// A model's arrays, from the text that they travel as.

/** @import { PackedArray } from "../linked.js" */
/** @typedef {Int8Array | Uint8Array | Uint16Array | Int32Array | Float32Array} Numbers */
/** @typedef {Record<string, {values: Numbers, shape: number[]}>} Arrays */

const ARRAY_TYPES = {
  int8: Int8Array,
  uint8: Uint8Array,
  uint16: Uint16Array,
  int32: Int32Array,
  float32: Float32Array,
};

/**
 * @param {Record<string, PackedArray>} packed
 * @returns {Promise<Arrays>}
 */
export async function unpackArrays(packed) {
  const entries = Object.entries(packed).map(async ([name, one]) => [name, await unpack(one)]);
  return Object.fromEntries(await Promise.all(entries));
}

/** @param {PackedArray} packed */
async function unpack({ type, shape, differences, data }) {
  const text = atob(data);
  const deflated = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) deflated[i] = text.charCodeAt(i);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  if (differences) {
    const row = bytes.length / shape[0];
    for (let i = row; i < bytes.length; i++) bytes[i] += bytes[i - row];
  }
  return { values: new ARRAY_TYPES[type](bytes.buffer), shape };
}
