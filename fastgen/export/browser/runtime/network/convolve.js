// A convolution as a list of taps: four input channels at one offset, times a 16 x 4 matrix.
// A block holds only so many taps, so wide layers take several passes, each adding to the last.

import { layersOf } from "../gpu/gpu.js";
import { LAYERS_AT_ONCE } from "../gpu/storage.js";
import { range } from "../plane.js";

/** @import { Arrays } from "../arrays.js" */
/** @import { Translation } from "./operations.js" */

// The layout of convolve.frag's block, which these fill.
const BLOCK_TAPS = 60;
const OUTPUTS = 4 * LAYERS_AT_ONCE;
const TAP_FLOATS = 4 + 4 * OUTPUTS;
const ACTIVATIONS = ["none", "relu", "leaky", "tanh", "hardswish"];

/** @type {Translation<"Convolve">} */
export const translateConvolve = ({ weight, bias, channels, margin, activation }, context) => {
  const { gpu, arrays } = context;
  const [, inputs, kernel] = arrays[weight].shape;
  const tapCount = layersOf(inputs) * kernel ** 2;
  const passes = range(Math.ceil(tapCount / BLOCK_TAPS)).map((pass) => {
    const taps = range(Math.min(BLOCK_TAPS, tapCount - pass * BLOCK_TAPS), pass * BLOCK_TAPS);
    const blocks = range(Math.ceil(channels / OUTPUTS)).map((group) =>
      gpu.block(packTaps(arrays[weight], arrays[bias], taps, group * OUTPUTS)),
    );
    return { tapCount: taps.length, blocks };
  });
  return (rect, _, input) =>
    passes.reduce((before, { tapCount, blocks }, pass) => {
      const sums = gpu.compute("convolve", rect, layersOf(channels), (first) => ({
        ...gpu.bindBlocks(blocks[first / LAYERS_AT_ONCE]),
        source: input.texture,
        shift: rect.grown(margin).within(input.rect),
        tapCount,
        continues: pass > 0,
        partialSums: before.texture,
        activation: pass === passes.length - 1 ? ACTIVATIONS.indexOf(activation) : 0,
      }));
      if (pass) gpu.release(before);
      return sums;
    }, input);
};

/**
 * The block for some taps of the 16 channels from `firstOutput` on. Missing channels weigh nothing.
 * @param {Arrays[string]} weight (outputs, inputs, k, k)
 * @param {Arrays[string]} bias
 * @param {number[]} taps
 * @param {number} firstOutput
 */
function packTaps({ values, shape: [outputs, inputs, kernel] }, bias, taps, firstOutput) {
  const block = new Float32Array(OUTPUTS + BLOCK_TAPS * TAP_FLOATS);
  block.set(bias.values.subarray(firstOutput, firstOutput + OUTPUTS));
  taps.forEach((tap, index) => {
    const [layer, offset] = [Math.floor(tap / kernel ** 2), tap % kernel ** 2];
    const start = OUTPUTS + index * TAP_FLOATS;
    block.set([offset % kernel, Math.floor(offset / kernel), layer], start);
    for (let output = 0; output < Math.min(OUTPUTS, outputs - firstOutput); output++) {
      for (let input = 0; input < Math.min(4, inputs - 4 * layer); input++) {
        const filter = (firstOutput + output) * inputs + 4 * layer + input;
        const slot = 16 * (output >> 2) + 4 * input + (output & 3);
        block[start + 4 + slot] = values[filter * kernel ** 2 + offset];
      }
    }
  });
  return block;
}
