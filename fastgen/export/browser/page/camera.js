// Which part of the plane the panes show.

import { MAX_ORIGIN, MAX_SIDE } from "../runtime/view.js";

export const MAX_ZOOM = 8;
export const FURTHEST = MAX_ORIGIN - MAX_SIDE;

/**
 * @param {number} value
 * @param {number} least
 * @param {number} most
 */
export function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}

/** A pane's top left corner shows (x, y) of the plane, at `zoom` CSS pixels for each of its own. */
export class Camera {
  x = 0;
  y = 0;
  zoom = 1;
  leastZoom = 1 / 4;

  /**
   * Moves the picture by CSS pixels.
   * @param {number} across
   * @param {number} down
   */
  drag(across, down) {
    this.x = clamp(this.x - across / this.zoom, -FURTHEST, FURTHEST);
    this.y = clamp(this.y - down / this.zoom, -FURTHEST, FURTHEST);
  }

  /**
   * Keeps in place what a pane shows at (left, top).
   * @param {number} factor
   * @param {number} left
   * @param {number} top
   */
  magnify(factor, left, top) {
    this.drag(-left, -top);
    this.zoom = clamp(this.zoom * factor, this.leastZoom, MAX_ZOOM);
    this.drag(left, top);
  }

  reset() {
    this.x = this.y = 0;
    this.zoom = 1;
  }
}
