// Storage for intermediate results, reused from one chunk of the plane to the next.

import { Storage } from "./storage.js";

const SIZE_STEP = 32;
// Each layer of a network is a little smaller than the last, so storage may be this much too large.
const MOST_ROOM = 2;
const IDLE_CHUNKS = 8;

export class Pool {
  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.gl = gl;
    /** @type {Map<Storage, {width: number, height: number, busy: boolean, idle: number}>} */
    this.entries = new Map();
  }

  /**
   * At least this wide and high.
   * @param {number} width
   * @param {number} height
   * @param {number} layers
   */
  take(width, height, layers) {
    [width, height] = [width, height].map((side) => Math.ceil(side / SIZE_STEP) * SIZE_STEP);
    const free = [...this.entries].find(([storage, own]) => {
      const fits = storage.layers === layers && own.width >= width && own.height >= height;
      return fits && !own.busy && own.width * own.height <= MOST_ROOM * width * height;
    });
    const storage = free?.[0] ?? new Storage(this.gl, width, height, layers);
    this.entries.set(storage, { width, height, ...free?.[1], busy: true, idle: 0 });
    return storage;
  }

  /** @param {Storage} storage */
  release(storage) {
    const entry = this.entries.get(storage);
    if (entry) entry.busy = false;
  }

  /**
   * Ends a chunk: all is free again, and what has been idle for `patience` chunks is deleted.
   * @param {number} [patience]
   */
  recycle(patience = IDLE_CHUNKS) {
    for (const [storage, entry] of this.entries) {
      entry.busy = false;
      if (entry.idle++ >= patience) {
        storage.dispose();
        this.entries.delete(storage);
      }
    }
  }
}
