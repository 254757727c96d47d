// What the page's controls do to the stage.

import { MAX_SEED } from "../runtime/view.js";
import { clamp } from "./camera.js";
import { downloadMaps } from "./download.js";
import { element, ui } from "./elements.js";
import { listenForGestures } from "./gestures.js";
import { canBeLit, LIT } from "./painter.js";

/** @import { Stage } from "./stage.js" */

const ZOOM_STEP = Math.SQRT2;

/** @param {Stage} stage */
export function connectControls(stage) {
  connectCamera(stage);
  connectPlane(stage);
  connectDownload(stage);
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
    const typing = event.target instanceof Element && event.target.matches("[type=number], select");
    if (typing || event.ctrlKey || event.metaKey || event.altKey) return;
    shortcuts[event.key.toLowerCase()]?.click();
  });
}

/**
 * Offers the maps of the models on the stage, and keeps the chosen one if they have it.
 * @param {Stage} stage
 */
export function offerViews(stage) {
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
  choose(views.includes(stage.view) && !ui.views.hidden ? stage.view : first);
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
  listenForGestures(ui.stage, {
    drag(across, down) {
      stage.camera.drag(across, down);
      ui.hint.hidden = true;
      stage.redraw();
    },
    magnify: (factor, x, y) => stage.magnify(factor, [x, y]),
    arrowStep: -64,
  });
  listenForGestures(ui.lamp, {
    drag(across, down) {
      const moves = [across / ui.stage.clientWidth, down / ui.stage.clientHeight];
      stage.lamp = stage.lamp.map((share, k) => clamp(share + moves[k], 0, 1));
      stage.redraw();
    },
    arrowStep: 24,
  });
  ui.zoomIn.onclick = () => stage.magnify(ZOOM_STEP);
  ui.zoomOut.onclick = () => stage.magnify(1 / ZOOM_STEP);
  ui.zoom.onclick = () => {
    stage.camera.reset();
    stage.redraw();
  };
}

/** @param {Stage} stage */
function connectPlane(stage) {
  const update = () => {
    const size = [ui.width, ui.height];
    if (![ui.seed, ...(ui.tile.checked ? size : [])].every((one) => one.checkValidity())) return;
    const tile = ui.tile.checked && size.map((one) => one.valueAsNumber);
    stage.plane = { seed: ui.seed.valueAsNumber, tile };
    stage.redraw();
  };
  for (const field of [ui.seed, ui.width, ui.height, ui.tile]) {
    field.oninput = update;
    field.onchange = () => field.reportValidity();
  }
  ui.shuffle.onclick = () => {
    ui.seed.valueAsNumber = Math.floor(Math.random() * (MAX_SEED + 1));
    update();
  };
}

/**
 * It saves what each pane shows: one map, or all maps of a lit material.
 * @param {Stage} stage
 */
function connectDownload(stage) {
  const label = ui.download.textContent;
  /** @type {AbortController | null} */
  let running = null;
  ui.download.onclick = async () => {
    if (running) return running.abort();
    if (![ui.seed, ui.width, ui.height].every((one) => one.reportValidity())) return;
    const size = [ui.width.valueAsNumber, ui.height.valueAsNumber];
    const { panes, view, camera, plane } = stage;
    const origin = plane.tile ? [0, 0] : [camera.x, camera.y].map(Math.round);
    const { signal } = (running = new AbortController());
    try {
      for (const [index, { texture }] of panes.entries()) {
        const all = texture.maps.map(({ name }) => name);
        const names = view === LIT ? all : [all.includes(view) ? view : all[0]];
        await downloadMaps(texture, names, size, { ...plane, origin }, signal, (share) => {
          ui.download.textContent = `Cancel (${Math.floor((100 * (index + share)) / panes.length)}%)`;
        });
        if (signal.aborted) break;
      }
    } catch (error) {
      alert(`The picture could not be saved. ${error}`);
    } finally {
      running = null;
      ui.download.textContent = label;
    }
  };
}
