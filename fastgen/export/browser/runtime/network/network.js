// Running a lowered program, as fastgen/draw/network/steps.py does.

import { Axis, Rect } from "../plane.js";
import { sourceOf, TRANSLATIONS } from "./operations.js";

/** @import { Model } from "../../linked.js" */
/** @import { Arrays } from "../arrays.js" */
/** @import { Cells, Gpu } from "../gpu/gpu.js" */
/** @import { Plane } from "../plane.js" */
/** @import { Translation } from "./operations.js" */

export class Network {
  /**
   * @param {Gpu} gpu
   * @param {Model} model
   * @param {Arrays} arrays
   */
  constructor(gpu, model, arrays) {
    this.gpu = gpu;
    const program = (this.program = model.program ?? []);
    this.steps = program.map((operation) => {
      const translate = /** @type {Translation<any>} */ (TRANSLATIONS[operation.kind]);
      return translate(operation, { gpu, model, arrays, program });
    });
    this.lastReaders = program.map((_, index) =>
      program.findLastIndex(({ inputs }) => inputs.includes(index)),
    );
    /** The side of a chunk, in pixels. A flow generator's margins are so wide that it needs more. */
    this.chunk = this.cost(256, arrays) > 2 * this.cost(1024, arrays) ? 512 : 256;
  }

  /**
   * Multiply-adds for each pixel of a square, margins included.
   * @param {number} side
   * @param {Arrays} arrays
   */
  cost(side, arrays) {
    const endless = { seed: 0, x: new Axis(0), y: new Axis(0) };
    const needed = this.windows(new Rect(0, 0, side, side), endless);
    return this.program.reduce((sum, operation, index) => {
      const weights = operation.kind === "Convolve" ? arrays[operation.weight].values.length : 0;
      return sum + (weights * needed[index].width * needed[index].height) / side ** 2;
    }, 0);
  }

  /**
   * @param {Rect} rect
   * @param {Plane} plane
   */
  draw(rect, plane) {
    const needed = this.windows(rect, plane);
    /** @type {Cells[]} */
    const drawn = [];
    this.program.forEach(({ inputs }, index) => {
      drawn.push(this.steps[index](needed[index], plane, ...inputs.map((one) => drawn[one])));
      const finished = inputs.filter((one) => this.lastReaders[one] === index);
      this.gpu.release(...finished.map((one) => drawn[one]));
    });
    return drawn[drawn.length - 1];
  }

  /**
   * What each operation must draw.
   * @param {Rect} rect
   * @param {Plane} plane
   */
  windows(rect, plane) {
    /** @type {Rect[]} */
    const needed = [];
    needed[this.program.length - 1] = rect;
    for (let index = this.program.length - 1; index >= 0; index--) {
      const source = sourceOf(this.program[index], needed[index], plane);
      for (const one of this.program[index].inputs) {
        needed[one] = needed[one]?.joined(source) ?? source;
      }
    }
    return needed;
  }
}
