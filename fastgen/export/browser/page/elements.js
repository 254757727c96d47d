// The elements of page.html.

/**
 * @template {HTMLElement} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 */
function byId(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`the page has no ${kind.name} called ${id}`);
  return found;
}

export const ui = {
  controls: byId("controls", HTMLElement),
  title: byId("title", HTMLElement),
  model: byId("model", HTMLSelectElement),
  views: byId("views", HTMLElement),
  seed: byId("seed", HTMLInputElement),
  shuffle: byId("shuffle", HTMLButtonElement),
  width: byId("width", HTMLInputElement),
  height: byId("height", HTMLInputElement),
  tile: byId("tile", HTMLInputElement),
  tileAxis: byId("tile-axis", HTMLSelectElement),
  download: byId("download", HTMLButtonElement),
  canvas: byId("canvas", HTMLCanvasElement),
  stage: byId("stage", HTMLElement),
  lamp: byId("lamp", HTMLButtonElement),
  refusals: byId("refusals", HTMLElement),
  footer: byId("footer", HTMLElement),
  position: byId("position", HTMLInputElement),
  warning: byId("warning", HTMLElement),
  notice: byId("notice", HTMLElement),
  hint: byId("hint", HTMLElement),
  status: byId("status", HTMLElement),
  zoomOut: byId("zoom-out", HTMLButtonElement),
  zoom: byId("zoom", HTMLButtonElement),
  zoomIn: byId("zoom-in", HTMLButtonElement),
  problem: byId("problem", HTMLElement),
};

/**
 * A new element. Strings among its children become text, never markup.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {object} properties
 * @param {(Node | string)[]} children
 */
export function element(tag, properties, ...children) {
  const made = document.createElement(tag);
  Object.assign(made, properties).append(...children);
  return made;
}

/**
 * Stops the page, and says why.
 * @param {unknown} error
 */
export function showProblem(error) {
  const cause = error instanceof Error ? error.message : String(error);
  if (ui.problem.hidden) ui.problem.textContent = `This texture cannot be drawn: ${cause}.`;
  ui.problem.hidden = false;
  ui.footer.hidden = ui.stage.hidden = ui.lamp.hidden = ui.canvas.hidden = ui.controls.inert = true;
}
