// Coordinates on the endless plane, as in fastgen/model/windows.py. Doubles hold them exactly;
// shaders see only differences and 32-bit words.

/** @typedef {{seed: number, x: Axis, y: Axis}} Plane */

/**
 * The remainder with the sign of `divisor`, as Python's is.
 * @param {number} value
 * @param {number} divisor
 */
export function modulo(value, divisor) {
  return value - divisor * Math.floor(value / divisor);
}

/**
 * As NumPy rounds.
 * @param {number} value
 */
export function roundToEven(value) {
  return modulo(value, 2) === 0.5 ? Math.floor(value) : Math.round(value);
}

/**
 * @param {number} length
 * @param {number} [start]
 */
export function range(length, start = 0) {
  return Array.from({ length }, (_, index) => start + index);
}

/** A window of cells on one level. */
export class Rect {
  /**
   * @param {number} x
   * @param {number} y
   * @param {number} width
   * @param {number} height
   */
  constructor(x, y, width, height) {
    this.x = x;
    this.y = y;
    this.width = width;
    this.height = height;
  }

  /**
   * From the first cell to the last, both included.
   * @param {number} left
   * @param {number} top
   * @param {number} right
   * @param {number} bottom
   */
  static spanning(left, top, right, bottom) {
    return new Rect(left, top, right - left + 1, bottom - top + 1);
  }

  get right() {
    return this.x + this.width - 1;
  }

  get bottom() {
    return this.y + this.height - 1;
  }

  get columns() {
    return range(this.width, this.x);
  }

  get rows() {
    return range(this.height, this.y);
  }

  /** @param {number} margin */
  grown(margin) {
    return Rect.spanning(
      this.x - margin,
      this.y - margin,
      this.right + margin,
      this.bottom + margin,
    );
  }

  /** @param {Rect} other */
  joined(other) {
    return Rect.spanning(
      Math.min(this.x, other.x),
      Math.min(this.y, other.y),
      Math.max(this.right, other.right),
      Math.max(this.bottom, other.bottom),
    );
  }

  /**
   * Where this window begins in an array that covers `outer`.
   * @param {Rect} outer
   */
  within(outer) {
    return [this.x - outer.x, this.y - outer.y];
  }

  /**
   * Pieces of nearly equal size, at most `side` each way.
   * @param {number} side
   */
  *split(side) {
    const width = Math.ceil(this.width / Math.ceil(this.width / side));
    const height = Math.ceil(this.height / Math.ceil(this.height / side));
    for (let y = this.y; y <= this.bottom; y += height) {
      const bottom = Math.min(y + height - 1, this.bottom);
      for (let x = this.x; x <= this.right; x += width) {
        yield Rect.spanning(x, y, Math.min(x + width - 1, this.right), bottom);
      }
    }
  }
}

/** One direction of the plane: closed after `period` pixels, or endless if that is 0. */
export class Axis {
  /** @param {number} period */
  constructor(period) {
    this.period = period;
  }

  /**
   * A number of pixels, and the number of cells of `level` that they hold.
   * @param {number} level
   */
  ratio(level) {
    return this.period ? [this.period, Math.ceil(this.period / 2 ** level)] : [2 ** level, 1];
  }

  /**
   * A number of cells of `level`, and the number of `level + 1` that they hold.
   * @param {number} level
   */
  halving(level) {
    return this.period ? [this.ratio(level)[1], this.ratio(level + 1)[1]] : [2, 1];
  }

  /**
   * @param {number} index
   * @param {number} level
   */
  wrap(index, level) {
    return this.period ? modulo(index, this.ratio(level)[1]) : index;
  }

  /**
   * The cell of `level + 1` that holds a cell of `level`.
   * @param {number} index
   * @param {number} level
   */
  parent(index, level) {
    const [fine, coarse] = this.halving(level);
    return Math.floor(index / fine) * coarse + (modulo(index, fine) >> 1);
  }

  /**
   * The first cell of `level - 1` inside a cell of `level`.
   * @param {number} index
   * @param {number} level
   */
  firstChild(index, level) {
    const [fine, coarse] = this.halving(level - 1);
    return Math.floor(index / coarse) * fine + modulo(index, coarse) * 2;
  }

  /**
   * Where a cell's middle lies among those of `level + 1`, or of the `finer` level: past a cell,
   * by a part of a whole.
   * @param {number} index
   * @param {number} level
   */
  between(index, level, finer = false) {
    const [own, other] = finer ? this.halving(level - 1).reverse() : this.halving(level);
    const middle = (2 * index + 1) * other - own;
    return [Math.floor(middle / (2 * own)), modulo(middle, 2 * own), 2 * own];
  }

  /**
   * The pixel in the middle of a cell, counting on beyond a tile's edge.
   * @param {number} index
   * @param {number} level
   */
  middle(index, level) {
    const [pixels, cells] = this.ratio(level);
    return Math.floor(((2 * index + 1) * pixels) / (2 * cells));
  }

  /**
   * The cell that holds a pixel.
   * @param {number} pixel
   * @param {number} level
   */
  holder(pixel, level) {
    const [pixels, cells] = this.ratio(level);
    return Math.floor(((2 * pixel + 1) * cells) / (2 * pixels));
  }
}
