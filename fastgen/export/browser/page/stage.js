// The panes, side by side over one canvas, and the frames that fill them.

import { Camera, clamp } from "./camera.js";
import { element, showProblem, ui } from "./elements.js";
import { mapsInView, Painter } from "./painter.js";
import { KEPT_TEXELS, MARGIN, PatchCache, patchesOver } from "./patches.js";

/** @import { Model } from "../linked.js" */
/** @import { Texture } from "../runtime/texture.js" */
/** @import { Patch, PlaneChoice } from "./patches.js" */
/** @typedef {{number: number, model: Model, texture: Texture}} Shown */

const MOST_PATCHES_AT_ONCE = 8;
// As shares of the stage's width and height.
export const FIRST_LAMP = [0.35, 0.3];
// As a share of the canvas's diagonal.
const LAMP_HEIGHT = 0.35;
/** @type {Record<string, string>} */
const KIND_NAMES = { mosaic: "mosaic", sgan: "SGAN network", custom: "network" };

export class Stage {
  camera = new Camera();
  /** @type {PlaneChoice} */
  plane = { seed: 0, tile: false };
  /** A map's name, or LIT. */
  view = "";
  lamp = FIRST_LAMP;
  /** @type {(Shown & {figure: HTMLElement})[]} */
  panes = [];
  /** @type {HTMLImageElement | null} */
  photograph = null;
  onChange = () => {};
  #requested = false;
  #painted = false;
  #patchesAtOnce = 1;
  /** @type {{fence: WebGLSync, frames: number} | null} */
  #drawing = null;

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.gl = gl;
    this.cache = new PatchCache(gl);
    this.painter = new Painter(gl);
    new ResizeObserver(() => this.redraw()).observe(ui.stage);
  }

  /**
   * @param {Shown[]} shown
   * @param {{name: string, url: string} | null} photograph
   */
  show(shown, photograph) {
    this.panes = shown.map((one) => {
      const { name, kind } = one.model;
      const described = KIND_NAMES[kind] ?? `${kind[0].toUpperCase()}${kind.slice(1)} network`;
      return { ...one, figure: captioned(name, described) };
    });
    ui.stage.replaceChildren(...this.panes.map(({ figure }) => figure));
    if (photograph) {
      const onload = () => this.redraw();
      this.photograph = element("img", { src: photograph.url, alt: photograph.name, onload });
      ui.stage.prepend(captioned(photograph.name, "photograph", this.photograph));
    }
    this.redraw();
  }

  /** Call it after any change. */
  redraw() {
    this.#painted = false;
    ui.stage.ariaBusy = "true";
    this.onChange();
    this.#requestFrame();
  }

  /**
   * @param {number} factor
   * @param {number[]} [point] of the window; by default the panes' middles
   */
  magnify(factor, point) {
    const boxes = [...ui.stage.children].map((figure) => figure.getBoundingClientRect());
    const box = boxes.find((one) => point && point[0] <= one.right && point[1] <= one.bottom);
    if (!boxes.length) return;
    if (point && box) this.camera.magnify(factor, point[0] - box.x, point[1] - box.y);
    else this.camera.magnify(factor, boxes[0].width / 2, boxes[0].height / 2);
    this.redraw();
  }

  #requestFrame() {
    if (this.#requested) return;
    this.#requested = true;
    requestAnimationFrame(() => {
      this.#requested = false;
      try {
        if (this.panes.length && !ui.stage.hidden) this.#frame();
      } catch (error) {
        showProblem(error);
      }
    });
  }

  #frame() {
    this.#arrange();
    const inView = this.panes.map(({ number, model, texture, figure }) => {
      figure.dataset.note = `No ${this.view} map`;
      if (figure.classList.toggle("lacking", !mapsInView(model, this.view).length)) return [];
      const { x, y, zoom } = this.camera;
      const area = new DOMRect(x, y, figure.offsetWidth / zoom, figure.offsetHeight / zoom);
      return patchesOver(number, texture, this.plane, area);
    });
    if (!this.#gpuIsBusy()) this.#drawMissing(inView);
    if (!this.#painted) this.#paint(inView);
    ui.stage.ariaBusy = String(this.#drawing !== null);
    ui.status.textContent = this.#drawing ? "Drawing…" : "";
    if (this.#drawing) this.#requestFrame();
  }

  /** As many columns as make the panes most nearly square, and no more in view than can be kept. */
  #arrange() {
    const { clientWidth: width, clientHeight: height, childElementCount: count } = ui.stage;
    const rows = clamp(Math.round(Math.sqrt((count * height) / width)), 1, count);
    ui.stage.style.setProperty("--columns", String(Math.ceil(count / rows)));
    const maps = this.panes.reduce((sum, { model }) => sum + model.maps.length, 0) / count;
    this.camera.leastZoom = clamp(Math.sqrt((2 * width * height * maps) / KEPT_TEXELS), 1 / 4, 1);
    this.camera.zoom = Math.max(this.camera.zoom, this.camera.leastZoom);
  }

  /** A GPU that keeps up with the frames is given more patches at once. */
  #gpuIsBusy() {
    const [gl, drawing] = [this.gl, this.#drawing];
    if (!drawing) return false;
    drawing.frames++;
    if (gl.getSyncParameter(drawing.fence, gl.SYNC_STATUS) === gl.UNSIGNALED) return true;
    const change = drawing.frames <= 2 ? 1 : -1;
    this.#patchesAtOnce = clamp(this.#patchesAtOnce + change, 1, MOST_PATCHES_AT_ONCE);
    gl.deleteSync(drawing.fence);
    this.#drawing = null;
    return false;
  }

  /** @param {Patch[][]} inView by pane. The panes take turns. */
  #drawMissing(inView) {
    const { gl, cache } = this;
    const patches = inView
      .flatMap((own) => own.map((patch, rank) => ({ patch, turn: rank / own.length })))
      .sort((a, b) => a.turn - b.turn);
    let drawn = 0;
    for (const { patch } of patches) {
      if (drawn === this.#patchesAtOnce || cache.get(patch)) continue;
      cache.draw(patch);
      drawn++;
    }
    if (!drawn) return;
    cache.trim(new Set(patches.map(({ patch }) => patch.key)));
    const fence = gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
    this.#drawing = fence && { fence, frames: 0 };
    this.#painted = false;
  }

  /** @param {Patch[][]} inView by pane */
  #paint(inView) {
    const { camera, painter } = this;
    /** @param {number} length in CSS pixels */
    const scaled = (length) => Math.round(length * devicePixelRatio);
    const [width, height] = [ui.stage.clientWidth, ui.stage.clientHeight].map(scaled);
    const lamp = [
      this.lamp[0] * width,
      this.lamp[1] * height,
      LAMP_HEIGHT * Math.hypot(width, height),
    ];
    painter.clear(width, height);
    this.panes.forEach(({ model, figure }, index) => {
      const [left, top] = [figure.offsetLeft, figure.offsetTop];
      const [right, bottom] = [left + figure.offsetWidth, top + figure.offsetHeight];
      painter.clip(scaled(left), scaled(top), scaled(right), scaled(bottom));
      /** @type {(x: number, y: number) => number[]} */
      const onCanvas = (x, y) =>
        [left + (x - camera.x) * camera.zoom, top + (y - camera.y) * camera.zoom].map(scaled);
      for (const patch of inView[index]) {
        const [{ x, y }, maps] = [patch, this.cache.get(patch)];
        const corners = [
          ...onCanvas(x.shownAt, y.shownAt),
          ...onCanvas(x.shownAt + x.length, y.shownAt + y.length),
        ];
        const inset = [x, y].map(({ length }) => MARGIN / (length + 2 * MARGIN));
        if (maps) painter.paint(model, maps, this.view, { corners, inset }, lamp);
      }
    });
    if (this.photograph) placePhotograph(this.photograph, camera);
    ui.lamp.style.left = `${100 * this.lamp[0]}%`;
    ui.lamp.style.top = `${100 * this.lamp[1]}%`;
    ui.zoom.textContent = `${Math.round(100 * camera.zoom)}%`;
    this.#painted = true;
  }
}

/**
 * @param {string} name
 * @param {string} kind
 * @param {Node[]} content
 */
function captioned(name, kind, ...content) {
  const caption = element("figcaption", {}, element("b", {}, name), element("span", {}, kind));
  return element("figure", {}, ...content, caption);
}

/**
 * It follows the camera as far as its edges, and stays in the middle of a pane that it cannot fill.
 * @param {HTMLImageElement} image
 * @param {Camera} camera
 */
function placePhotograph(image, { x, y, zoom }) {
  const pane = image.parentElement ?? ui.stage;
  const [left, top] = [
    [x, pane.clientWidth - image.naturalWidth * zoom],
    [y, pane.clientHeight - image.naturalHeight * zoom],
  ].map(([start, room]) => Math.round(room > 0 ? room / 2 : clamp(-start * zoom, room, 0)));
  image.style.transform = `translate(${left}px, ${top}px) scale(${zoom})`;
}
