// The seed, the size, the tile, the place and the light: their controls, and their part of the address.

import { MAX_SEED, MAX_SIDE } from "../runtime/view.js";
import { bendingWarning } from "./bending.js";
import { clamp, FURTHEST, MAX_ZOOM } from "./camera.js";
import { ui } from "./elements.js";
import { WholeField } from "./fields.js";
import { FIRST_LAMP } from "./stage.js";

/** @import { Stage } from "./stage.js" */

export class PlaneSettings {
  /** @param {Stage} stage */
  constructor(stage) {
    this.stage = stage;
    const apply = () => this.apply();
    this.fields = {
      seed: new WholeField("seed", ui.seed, 0, MAX_SEED, apply),
      width: new WholeField("width", ui.width, 1, MAX_SIDE, apply),
      height: new WholeField("height", ui.height, 1, MAX_SIDE, apply),
      at: new WholeField("position", ui.position, -FURTHEST, FURTHEST, () =>
        this.#goToTypedPlace(),
      ),
    };
    ui.tile.onchange = ui.tileAxis.onchange = apply;
  }

  get size() {
    return [...this.fields.width.values, ...this.fields.height.values];
  }

  /** Takes back whatever was typed and is not valid. Some browsers leave the focus in a field. */
  settle() {
    Object.values(this.fields).forEach((field) => field.settle());
  }

  shuffle() {
    this.settle();
    this.fields.seed.show([Math.floor(Math.random() * (MAX_SEED + 1))]);
    this.apply();
  }

  apply() {
    const { stage } = this;
    const sides = this.size.map((side, axis) =>
      ui.tileAxis.value.includes("xy"[axis]) ? side : 0,
    );
    const tile = ui.tile.checked && sides;
    stage.plane = { seed: this.fields.seed.values[0], tile };
    ui.tileAxis.hidden = !tile;
    ui.warning.textContent =
      stage.panes.map(({ model }) => bendingWarning(model, tile)).find(Boolean) ?? "";
    stage.redraw();
  }

  /** After the camera has moved, unless it moved to what is being typed. */
  followCamera() {
    const place = [this.stage.camera.x, this.stage.camera.y].map(Math.round);
    if (String(place) !== String(this.fields.at.values)) this.fields.at.show(place);
  }

  /** @returns {Record<string, string>} */
  state() {
    this.followCamera();
    const typed = Object.entries(this.fields).map(([key, { values }]) => [key, String(values)]);
    const zoom = String(Number(this.stage.camera.zoom.toPrecision(4)));
    const light = String(this.stage.lamp.map((share) => Number(share.toFixed(4))));
    return {
      ...Object.fromEntries(typed),
      zoom,
      ...(ui.tile.checked && { tile: ui.tileAxis.value }),
      ...(light !== String(FIRST_LAMP) && { light }),
    };
  }

  /**
   * What is missing or makes no sense takes its default.
   * @param {URLSearchParams} state
   */
  restore(state) {
    for (const [key, field] of Object.entries(this.fields)) {
      field.show(field.parse(state.get(key)) ?? field.parse(field.input.defaultValue) ?? []);
    }
    const { camera } = this.stage;
    camera.zoom = clamp(Number(state.get("zoom")) || 1, camera.leastZoom, MAX_ZOOM);
    const light = state.get("light")?.split(",").map(parseFloat) ?? [];
    const onStage = light.length === 2 && light.every((share) => 0 <= share && share <= 1);
    this.stage.lamp = onStage ? light : FIRST_LAMP;
    ui.tileAxis.value = state.get("tile") ?? "";
    ui.tile.checked = ui.tileAxis.value !== "";
    ui.tileAxis.value ||= "xy";
    this.#goToTypedPlace();
    this.apply();
  }

  #goToTypedPlace() {
    [this.stage.camera.x, this.stage.camera.y] = this.fields.at.values;
    this.stage.redraw();
  }
}
