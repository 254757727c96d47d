// The page: its models, the picker among them, and `window.texture`.

import { MODELS, PHOTOGRAPH } from "../linked.js";
import { Texture } from "../runtime/texture.js";
import { Address } from "./address.js";
import { connectControls, offerViews } from "./controls.js";
import { element, showProblem, ui } from "./elements.js";
import { PlaneSettings } from "./settings.js";
import { Stage } from "./stage.js";

const NO_WEBGL2 =
  "this browser has no WebGL2. Turn on its graphics acceleration, or open the page in a current " +
  "Chrome, Edge, Firefox or Safari";
const CONTEXT_LOST = "the browser has taken back its WebGL2 context. Reload the page";
const SIDE_BY_SIDE = "all";

const context = ui.canvas.getContext("webgl2", { antialias: false, depth: false });
/** @type {Promise<Texture>[]} */
const opened = [];
const sharedPrograms = new Map();
let loading = true;

/**
 * A model reaches the GPU only when it is first wanted.
 * @param {number} number
 */
async function textureOf(number) {
  if (!context) throw new Error(NO_WEBGL2);
  return (opened[number] ??= Texture.open(context, MODELS[number], sharedPrograms));
}

function pickedNumbers() {
  return ui.model.value === SIDE_BY_SIDE ? [...MODELS.keys()] : [Number(ui.model.value)];
}

function fillPicker() {
  const several = MODELS.length > 1;
  ui.model.append(...MODELS.map(({ name }, n) => element("option", { value: String(n) }, name)));
  if (several) ui.model.append(element("option", { value: SIDE_BY_SIDE }, "Side by side"));
  ui.model.hidden = !several;
  ui.title.textContent = several ? "fastgen" : MODELS[0].name;
  document.title = `${MODELS.map(({ name }) => name).join(", ")} · fastgen`;
}

/** @param {string | null} wanted */
function pick(wanted) {
  ui.model.value = wanted ?? "";
  ui.model.value ||= MODELS.length > 1 && PHOTOGRAPH ? SIDE_BY_SIDE : "0";
}

/**
 * @param {Stage} stage
 * @param {PlaneSettings} settings
 * @param {string | null} view
 */
async function showPicked(stage, settings, view) {
  const picked = ui.model.value;
  loading = true;
  ui.stage.ariaBusy = "true";
  ui.status.textContent = "Loading…";
  const shown = await Promise.all(
    pickedNumbers().map(async (number) => {
      return { number, model: MODELS[number], texture: await textureOf(number) };
    }),
  );
  if (picked !== ui.model.value) return;
  stage.show(shown, PHOTOGRAPH);
  offerViews(stage, view);
  settings.apply();
  loading = false;
}

async function startPage() {
  fillPicker();
  pick(null);
  if (!context) throw new Error(NO_WEBGL2);
  ui.canvas.addEventListener("webglcontextlost", () => showProblem(CONTEXT_LOST));
  const stage = new Stage(context);
  const settings = new PlaneSettings(stage);
  const chosenView = () => (ui.views.hidden ? "" : stage.view);
  /** @param {string | null} view */
  const show = (view) => showPicked(stage, settings, view).catch(showProblem);
  const address = new Address(
    () => (loading ? null : { model: ui.model.value, map: chosenView(), ...settings.state() }),
    (state) => {
      pick(state.get("model"));
      settings.restore(state);
      show(state.get("map"));
    },
  );
  stage.onChange = () => {
    settings.followCamera();
    address.update();
  };
  connectControls(stage, settings);
  ui.model.onchange = () => show(chosenView());
  ui.shuffle.onclick = () => address.step(() => settings.shuffle());
  ui.stage.focus({ focusVisible: false });
  address.restore();
}

Object.assign(window, {
  texture: {
    /** @type {Texture["sample"]} */
    sample: async (...view) => (await textureOf(pickedNumbers()[0])).sample(...view),
  },
});
startPage().catch(showProblem);
