// Text fields for whole numbers. A browser's own number field would read "1,5" as 15.

import { element, ui } from "./elements.js";

export class WholeField {
  /** What the picture shows. It follows the typing while that is valid. @type {number[]} */
  values;
  /** What the field held before the typing began. @type {number[]} */
  #earlier;
  #refusal = element("p", { onclick: () => this.#refusal.remove() });

  /**
   * @param {string} name
   * @param {HTMLInputElement} input which holds as many numbers as it does at first
   * @param {number} least
   * @param {number} most
   * @param {() => void} onChange
   */
  constructor(name, input, least, most, onChange) {
    this.name = name;
    this.input = input;
    this.least = least;
    this.most = most;
    this.values = this.#earlier = input.defaultValue.split(",").map(Number);
    const wanted = this.values.length > 1 ? "two whole numbers, x and y," : "a whole number";
    input.oninput = () => {
      const values = this.parse(input.value);
      input.setCustomValidity(values ? "" : `Enter ${wanted} from ${least} to ${most}.`);
      this.values = values ?? this.#earlier;
      this.#refusal.remove();
      onChange();
    };
    input.onkeydown = ({ key }) => {
      if (key === "Enter" && input.reportValidity()) this.settle();
    };
    input.onblur = () => this.settle();
  }

  /** Ends the typing. A bad entry gives way to the earlier value, and a message says so. */
  settle() {
    const { value: typed, validationMessage: advice } = this.input;
    this.#write();
    if (!advice) return;
    const cause = typed.trim() ? `cannot be “${typed}”` : "cannot be empty";
    this.#refusal.textContent = `The ${this.name} ${cause}, so it stays ${this.input.value}. ${advice}`;
    ui.refusals.append(this.#refusal);
  }

  /**
   * Replaces whatever was typed.
   * @param {number[]} values
   */
  show(values) {
    this.values = values;
    this.#refusal.remove();
    this.#write();
  }

  /** @param {string | null} text */
  parse(text) {
    const words = text?.trim().split(/\s*[,\s]\s*/) ?? [];
    const values = words.map((word) => (/^-?\d+$/.test(word) ? Number(word) : NaN));
    const inRange = values.every((value) => this.least <= value && value <= this.most);
    return inRange && values.length === this.values.length ? values : null;
  }

  #write() {
    this.#earlier = this.values;
    this.input.value = this.values.join(", ");
    this.input.setCustomValidity("");
  }
}
