// What the page's controls do to the stage.

import { clamp } from "./camera.js";
import { downloadMaps } from "./download.js";
import { element, ui } from "./elements.js";
import { dragByArrow, listenForGestures } from "./gestures.js";
import { canBeLit, LIT, mapsInView } from "./painter.js";

/** @import { Drag } from "./gestures.js" */
/** @import { PlaneSettings } from "./settings.js" */
/** @import { Stage } from "./stage.js" */

const ZOOM_STEP = Math.SQRT2;
// In CSS pixels, for each press of an arrow key.
const PAN_STEP = 64;
const LAMP_STEP = 24;
const NOTICE_MS = 4000;

/**
 * @param {Stage} stage
 * @param {PlaneSettings} settings
 */
export function connectControls(stage, settings) {
  connectCamera(stage);
  connectDownload(stage, settings);
  /** @type {Record<string, HTMLElement>} */
  const shortcuts = {
    "+": ui.zoomIn,
    "=": ui.zoomIn,
    "-": ui.zoomOut,
    0: ui.zoom,
    n: ui.shuffle,
    t: ui.tile,
  };
  document.addEventListener("keydown", (event) => {
    if (isIn(event, "[type=text], select") || event.ctrlKey || event.metaKey || event.altKey)
      return;
    shortcuts[event.key.toLowerCase()]?.click();
  });
  // A choice that was made by pointing would otherwise keep the arrow keys for itself.
  let pointing = false;
  addEventListener("pointerdown", () => (pointing = true), true);
  addEventListener("keydown", () => (pointing = false), true);
  ui.controls.addEventListener("change", (event) => {
    if (pointing && isIn(event, "[type=radio], select")) ui.stage.focus({ focusVisible: false });
  });
}

/**
 * @param {Event} event
 * @param {string} selector
 */
function isIn({ target }, selector) {
  return target instanceof Element && target.matches(selector);
}

/**
 * Offers the maps of the models on the stage, and chooses the `wanted` one if they have it.
 * @param {Stage} stage
 * @param {string | null} wanted
 */
export function offerViews(stage, wanted) {
  const models = stage.panes.map(({ model }) => model);
  const names = new Set(models.flatMap(({ maps }) => maps.map(({ name }) => name)));
  const views = [...(models.some(canBeLit) ? [LIT] : []), ...names];
  /** @param {string} view */
  const choose = (view) => {
    stage.view = view;
    ui.lamp.hidden = view !== LIT;
    stage.redraw();
  };
  // A photograph is not lit again, so the colour is what compares with it.
  const first = stage.photograph ? models[0].maps[0].name : views[0];
  choose(views.find((view) => view === wanted) ?? first);
  const buttons = views.map((view) => {
    const [checked, onchange] = [view === stage.view, () => choose(view)];
    const radio = element("input", { type: "radio", name: "view", checked, onchange });
    return element("label", {}, radio, view === LIT ? "lit" : view);
  });
  ui.views.replaceChildren(...buttons);
  ui.views.hidden = views.length < 2;
}

/** @param {Stage} stage */
function connectCamera(stage) {
  /** @type {Drag} */
  const pan = (across, down) => {
    stage.camera.drag(across, down);
    ui.hint.hidden = true;
    stage.redraw();
  };
  /** @type {Drag} */
  const moveLamp = (across, down) => {
    const moves = [across / ui.stage.clientWidth, down / ui.stage.clientHeight];
    stage.lamp = stage.lamp.map((share, k) => clamp(share + moves[k], 0, 1));
    stage.redraw();
  };
  listenForGestures(ui.stage, pan, (factor, x, y) => stage.magnify(factor, [x, y]));
  listenForGestures(ui.lamp, moveLamp);
  document.addEventListener("keydown", (event) => {
    if (event.target === ui.lamp) dragByArrow(event, moveLamp, LAMP_STEP);
    else if (!isIn(event, "[type=text], [type=radio], select")) dragByArrow(event, pan, -PAN_STEP);
  });
  ui.zoomIn.onclick = () => stage.magnify(ZOOM_STEP);
  ui.zoomOut.onclick = () => stage.magnify(1 / ZOOM_STEP);
  ui.zoom.onclick = () => {
    stage.camera.reset();
    stage.redraw();
  };
}

/**
 * It saves what each pane shows: one map, or all maps of a lit material.
 * @param {Stage} stage
 * @param {PlaneSettings} settings
 */
function connectDownload(stage, settings) {
  const label = ui.download.textContent;
  /** @type {AbortController | null} */
  let running = null;
  ui.download.onclick = async ({ detail: clicks }) => {
    if (clicks > 1) return; // a double click means one
    if (running) {
      ui.download.textContent = "Cancelling…";
      return running.abort();
    }
    settings.settle();
    const [{ panes, view, camera, plane }, { size }] = [stage, settings];
    const origin = [camera.x, camera.y].map((at, k) =>
      plane.tile && plane.tile[k] ? 0 : Math.round(at),
    );
    const { signal } = (running = new AbortController());
    ui.notice.textContent = "";
    try {
      for (const [index, { model, texture }] of panes.entries()) {
        const names = mapsInView(model, view);
        if (!names.length) continue;
        await downloadMaps(texture, names, size, { ...plane, origin }, signal, (share) => {
          ui.download.textContent = `Cancel (${Math.floor((100 * (index + share)) / panes.length)}%)`;
        });
      }
    } catch (error) {
      if (!signal.aborted) return alert(`The picture could not be saved. ${error}`);
      ui.notice.textContent = "Download cancelled.";
      setTimeout(() => (ui.notice.textContent = ""), NOTICE_MS);
    } finally {
      running = null;
      ui.download.textContent = label;
    }
  };
}
